// Package view is what passes between the playground's page and its worker: an
// Action for each thing that the reader does, and a Page to show in return.
//
// The two are always built together, so these types are not a stored format.
package view

// Verb is a kind of Action.
type Verb string

// The verbs, with the fields that each uses.
const (
	Open   Verb = "open"   // Key: a page's file name; Value: the link's fragment
	Set    Verb = "set"    // Key: a control; Value
	Move   Verb = "move"   // Figure; Key: a handle; X, Y
	Remove Verb = "remove" // Figure; Key: a handle
	Tap    Verb = "tap"    // Figure; X, Y; Key, if on a handle
	Load   Verb = "load"   // Key: a table's file name; Data
	Export Verb = "export" // Key: svg, png, csv, spec or report; Figure, for a picture
	Fit    Verb = "fit"    // Value: narrow or wide, for the screen
	Hide   Verb = "hide"   // Key: a part of the page, to hide or to show again
	Reset  Verb = "reset"  // every setting of the lesson

	Play  Verb = "play"
	Pause Verb = "pause"
	Step  Verb = "step"
	Tick  Verb = "tick" // the page is ready for the next frame
	Seek  Verb = "seek" // Value: a step
)

// Action is one thing that the reader did.
type Action struct {
	Serial             int
	Verb               Verb
	Figure, Key, Value string
	// X and Y are shares of the figure's width and height, from its top left.
	X, Y float64
	// Passing marks the middle of a gesture, which leaves no entry in the history.
	Passing bool
	Data    []byte
}

// Markup is HTML with a single root, made by a lesson and safe to show as it is.
// Every plain string is text.
type Markup string

// Page is a lesson as it now stands.
type Page struct {
	// Serial is that of the latest Action taken into account.
	Serial int
	// Link is the whole state, as a relative URL. It belongs in the history
	// whenever Edits has grown.
	Link  string
	Edits int
	// Pending says that more results are on their way.
	Pending bool
	Notice  string

	Lessons     []Tab
	Title       string
	Lead        Markup
	Text        Markup
	Formula     Markup
	Question    *Question
	Controls    []Control
	Verdict     Verdict
	Readings    []Reading
	Timeline    *Timeline
	Figures     []Figure
	Parts       []Part
	Exports     []Option
	Present     bool
	Embed, Bare bool // Embed shows one figure; Bare hides the list of lessons

	// More names what the key "more" unfolds, and Unfolded says that it has.
	More     string
	Unfolded bool
	// Expert and Explained say that the expert controls and the Text start unfolded.
	Expert, Explained bool

	Story    *Story
	Progress *Progress
	// Report is a whole HTML document, to show in a frame that runs no script.
	Report string
}

// Story is the present chapter of the front page. Its control's key is "chapter".
type Story struct {
	Chapter int // from 1
	Titles  []string
	Text    Markup
	// Demonstration does what the chapter asks the reader to do, if it has a Verb.
	Demonstration Action
}

// Progress is long work under way, such as an audit.
type Progress struct {
	Label       string
	Step, Steps int // Steps is 0 if it is unknown
}

// Tab leads to a lesson.
type Tab struct {
	Name, Link string
	About      string
	Current    bool
}

// Question asks for a prediction. Its control's key is "guess".
type Question struct {
	Ask     Markup
	Options []Option
	Guess   string
	Reply   Markup // once there is a guess
}

// Widget is a kind of Control.
type Widget string

// The widgets.
const (
	Slider  Widget = "slider"
	Menu    Widget = "menu"
	Switch  Widget = "switch"  // a row of options, one of them chosen
	Buttons Widget = "buttons" // a row of commands
	Counter Widget = "counter"
	Upload  Widget = "upload"
)

// Control changes one setting.
type Control struct {
	Widget            Widget
	Key, Label, Value string
	Options           []Option
	Min, Max, Step    float64
	Marks             []Mark
	Expert            bool // folded away until asked for
}

// Option is one choice.
type Option struct{ Value, Label string }

// Mark is a value of note on a slider.
type Mark struct {
	At   float64 // as a share of the track; outside 0 to 1 if it lies off an end
	Text string
}

// Verdict is the outcome in words.
type Verdict struct {
	Code         string // the pipeline's verdict
	Tone         string // Harm, Safe, Unclear or Neutral
	Name, Reason string
}

// The tones of a Verdict, which are the victim's view of it. base.css gives each one
// colour, in the lessons and the lab alike.
const (
	Harm    = "harm"
	Safe    = "safe"
	Unclear = "unclear"
	Neutral = "neutral"
)

// Reading is a number to watch.
type Reading struct {
	Key, Label, Text string
	Exact            string // in full, for programs
	Expert           bool   // folded away with the expert controls
}

// Timeline is the place in something that can be played.
type Timeline struct {
	Step, Last int
	Unit       string
	Playing    bool
	Pace       int // milliseconds for each step
	// Behind counts the steps up to Step that are still being computed.
	Behind int
}

// Figure is a chart, and what can be done to it.
type Figure struct {
	Key, Title, Caption string
	// SVG travels beside the JSON, to spare the page from unescaping it.
	SVG      Markup `json:"-"`
	Large    bool   // the others unfold on request
	Tappable bool
	Handles  []Handle
}

// Handle is a point on a figure that can be dragged.
type Handle struct {
	Key, Label string
	X, Y       float64 // as in Action
	Quiet      bool    // the figure draws the point, so show only its focus
}

// Part is something that a teacher may hide.
type Part struct {
	Key, Label string
	Hidden     bool
}

// File is an export. For a PNG, Content is the SVG that the page must rasterise.
type File struct{ Name, Type, Content string }

// LargestTable is the most bytes that Load accepts.
const LargestTable = 1 << 20
