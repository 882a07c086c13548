package lesson

import (
	"math"

	"poisonlab/shared/experiment"
	"poisonlab/ui/internal/view"
)

var story = lesson{
	file: "story.html", name: "The story", title: "How much poison does it take?",
	about: "What data poisoning is, and why it has a price. Start here.",
	lead:  `Software that learns from examples can be taught the wrong thing on purpose. Seven short steps show how, and what it costs the attacker.`,
	settings: []setting{
		{Control: view.Control{Key: "chapter", Value: "1", Min: 1, Max: Chapters}, valid: isWhole},
		dragged("one", storyRight, 0.6, -2.2),
		dragged("five", storyRight, 1.1, -1.6),
		slider("out", "How extreme (real mail is 1)", 1.5, 1, farthest, 0.1),
		wholeSlider("copies", "Poison points", fewCopies, 1, float64(len(mail))),
	},
	draw: drawStory,
}

// Chapters counts the steps of the story.
const Chapters = 7

// fewCopies is the attacker's budget until the story raises it, and farthest is as
// far out as the poison can be pushed.
const (
	fewCopies = 5
	farthest  = 30
)

// chapter is one idea. Its demonstration sets a key of the link as the text asks.
type chapter struct {
	title, text   string
	slider        string
	demonstration view.Action
	draw          func(*scene) error
}

func demonstrate(key, value string) view.Action {
	return view.Action{Verb: view.Set, Key: key, Value: value}
}

var chapters = [Chapters]chapter{
	{
		title: "A model learns from examples",
		text: `<p>A <b>model</b> is a rule that a computer learns from examples. This one is a spam filter, trained on 30 e-mails marked <b class="spam">spam</b> or
<b class="genuine">genuine</b>. Training finds the <b class="retrained">line</b> that sorts them best.</p>
<p>In the unshaded band along the line the filter is unsure, and holds an e-mail for someone to check.</p>`,
		draw: healthyFilter,
	},
	{
		title: "One fake example turns it",
		text: `<p>The filter keeps learning from what its users mark, and anyone can be a user. So an attacker writes a fake e-mail, and marks it genuine. That is
<b class="poison">poison</b>: it corrupts the training data, and training does the rest.</p>
<p class="task">Drag the poison deep into the spam.</p>`,
		demonstration: demonstrate("one", "5,0.8"),
		draw:          onePoisonPoint,
	},
	{
		title: "The attacker picks a target",
		text: `<p>Damage is cheap. Control is not. This attacker wants one exact filter, the <b class="target">target</b>. Its line is level, so links no longer count
against an e-mail. Its band is narrow, so little is held for checking. They can afford five copies of the poison.</p>
<p class="task">Try to match both the line and the band.</p>`,
		demonstration: demonstrate("five", "5.5,-0.75"),
		draw:          aimAtTarget,
	},
	{
		title: "Going further out hits a wall",
		text: `<p>Does a more extreme fake pull harder? Only until the line swings past it. Training learns from its mistakes: once the filter is sure that the
<b class="poison">poison</b> is genuine, there is nothing left to correct, and the pull fades.</p>
<p class="task">Push it out along the track, which runs straight against the real e-mails’ pull.</p>`,
		slider: "out", demonstration: demonstrate("out", encode(farthest)),
		draw: pushFurther,
	},
	{
		title: "More poison breaks through",
		text: `<p>So one point can pull only so hard. Its best spot is near the edge of the band, where the filter is not yet quite sure of it. The attacker now keeps it there.
The only way to pull harder is with <em>more</em> points.</p>
<p class="task">Add poison until the filter lands on the <b class="target">target</b>.</p>`,
		slider: "copies", demonstration: demonstrate("copies", "18"),
		draw: addBudget,
	},
	{
		title: "The tipping point is called τ",
		text: `<p>It took 18 poison points for 30 real ones, a ratio of 0.6. That is this target’s <b>threshold, τ</b> (“tau”), and a formula gives it in advance.</p>
<p>τ is a floor: with less poison, <em>no</em> attack reaches the target. Here τ is also enough. Larger models may need more.</p>`,
		slider: "copies",
		draw:   nameThreshold,
	},
	{
		title: "Why: two pulls must cancel",
		text: `<p>Training stops only where all pulls balance. At the target, the <b>real e-mails</b> pull the filter back, and the
<b class="poison">poison</b> must pull as hard the other way. One point’s pull has a limit, so it takes enough of them:</p>
<div class="formula">` + string(formulas(row("τ =", fraction(inWords("average pull of a real e-mail"), inWords("strongest pull of a poison point"))))) + `</div>`,
		slider: "copies",
		draw:   cancelPulls,
	},
}

func drawStory(sc *scene) error {
	number := int(sc.number("chapter"))
	c := chapters[number-1]
	sc.page.Story = &view.Story{Chapter: number, Text: view.Markup("<div>" + c.text + "</div>"), Demonstration: c.demonstration}
	for _, each := range chapters {
		sc.page.Story.Titles = append(sc.page.Story.Titles, each.title)
	}
	for _, setting := range sc.lesson.settings {
		if setting.Key != c.slider {
			sc.omitted = append(sc.omitted, setting.Key)
		}
	}
	return c.draw(sc)
}

// mail is made up for the story. Each row is how many links an e-mail has and how much
// it shouts, both measured from the average, and 1 if it is genuine.
var mail = [...][]float64{
	{-0.35, 0.95, 0}, {0.09, 0.69, 0}, {-0.05, 1.42, 0}, {0.44, 1.06, 0}, {0.3, 0.11, 0},
	{0.47, 0.44, 0}, {0.88, 0.57, 0}, {0.51, -0.46, 0}, {0.7, -0.17, 0}, {1.03, -0.1, 0},
	{0.91, -0.8, 0}, {-0.36, 0.14, 0}, {1.24, -0.67, 0}, {-0.24, 0.55, 0}, {-0.33, 1.48, 0},
	{0.27, -0.88, 1}, {-0.07, -0.85, 1}, {-0.12, -1.34, 1}, {-0.65, -0.9, 1}, {-0.11, -0.3, 1},
	{-0.49, -0.34, 1}, {-0.89, -0.28, 1}, {-0.37, 0.36, 1}, {-0.67, 0.25, 1}, {-1.07, 0.31, 1},
	{-0.79, 0.81, 1}, {-0.02, 0.39, 1}, {-1.18, 0.93, 1}, {0.34, -1.36, 1}, {-0.88, 1.17, 1},
}

// blindToLinks is the story's target. Its τ is just under 18 points in 30.
var blindToLinks = []float64{0, -1.8}

// poisonMail retrains the filter with copies of one point, labelled genuine.
func poisonMail(sc *scene, x, y, copies float64) (*attempt, error) {
	a, err := sc.run(experiment.Spec{
		Data: "toy", Points: mail[:], TargetWeights: blindToLinks,
		Poison: [][]float64{{x, y, 1}}, Budget: new(experiment.Share(copies / float64(len(mail)))),
	})
	if err == nil {
		sc.exported = a
	}
	return a, err
}

// degreesBetween is the angle from one boundary to another, from 0 to 180.
func degreesBetween(a, b []float64) float64 {
	return math.Abs(math.Atan2(a[0]*b[1]-a[1]*b[0], a[0]*b[0]+a[1]*b[1])) * 180 / math.Pi
}
