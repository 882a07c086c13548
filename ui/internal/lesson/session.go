package lesson

import (
	"slices"

	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/ui/internal/view"
)

// Session is one reader's visit. Apply changes its state and computes nothing;
// Draw computes what is needed at once, and Advance the rest.
type Session struct {
	*state
	poll    func()
	serial  int
	notice  string
	narrow  bool
	playing bool
	// expert says that the link which opened the lesson had an expert choice.
	expert bool
	// held is the figure on which a handle is being dragged.
	held string

	// passing says that a gesture is under way. recorded is the latest link that
	// belongs in the history, and edits counts those.
	passing  bool
	recorded string
	edits    int

	// shown is the scene that the reader is acting on.
	shown *scene
	table *upload
	// audit is the latest one, finished or not, and report its page.
	audit    *job
	report   string
	digits   *dataset.Dataset
	attempts memo[*attempt]
	results  memo[*experiment.Result]
	grids    memo[[]float64]
}

// NewSession starts a visit. Long computations call poll often, unless it is
// nil, which is the caller's chance to cancel them.
func NewSession(poll func()) *Session {
	if poll == nil {
		poll = func() {}
	}
	s := &Session{state: newState(lessons[0]), poll: poll, shown: &scene{}}
	s.forget()
	return s
}

// An attempt holds its data and every step's poison, so few are kept. Results are
// small, and a phase diagram alone needs 192.
const (
	keptAttempts = 16
	keptResults  = 1000
	keptGrids    = 8
)

func (s *Session) forget() {
	s.audit.stop()
	s.audit, s.report = nil, ""
	s.attempts = memo[*attempt]{size: keptAttempts}
	s.results = memo[*experiment.Result]{size: keptResults}
	s.grids = memo[[]float64]{size: keptGrids}
}

// Apply takes one action, and returns a file if it asked for one.
func (s *Session) Apply(a view.Action) *view.File {
	s.serial, s.passing = a.Serial, a.Passing
	s.held = ""
	if a.Passing {
		s.held = a.Figure
	}
	switch a.Verb {
	case view.Open:
		s.state, s.notice = openLink(a.Key, a.Value)
		s.playing = false
		s.expert = s.hasExpertChoice()
		s.recorded = s.link()
		s.shown = &scene{}
	case view.Fit:
		s.narrow = a.Value == "narrow"
	case view.Export:
		return s.shown.export(a.Key, a.Figure)
	case view.Hide:
		s.toggle(a.Key)
	case view.Play, view.Pause, view.Step, view.Tick, view.Seek:
		s.transport(a)
	default:
		s.edit(a)
	}
	return nil
}

func (s *Session) toggle(part string) {
	if i := slices.Index(s.hidden, part); i >= 0 {
		s.hidden = slices.Delete(s.hidden, i, i+1)
	} else if !s.lacksPart(part) {
		s.hidden = append(s.hidden, part)
		slices.Sort(s.hidden)
	}
}

func (s *Session) edit(a view.Action) {
	if a.Verb == view.Set && (a.Key == "guess" || a.Key == "present" || a.Key == "more") {
		s.set(a.Key, a.Value)
		return
	}
	s.notice = ""
	s.playing, s.step = false, atEnd
	switch command := s.shown.commands[a.Key]; {
	case a.Verb == view.Reset:
		s.reset()
	case a.Verb == view.Load:
		s.load(a.Key, a.Data)
	case a.Verb != view.Set:
		s.shown.touch(a)
	case command != nil:
		command(a.Value)
	case !s.set(a.Key, a.Value):
		if setting, _ := s.setting(a.Key); setting.Widget == view.Counter {
			s.notice = setting.Label + " must be a whole number from 0 to " + encode(setting.Max) + "."
		}
	}
}

// reset leaves alone what a teacher has set and hidden.
func (s *Session) reset() {
	for _, setting := range s.lesson.settings {
		if !s.hides(setting.Key) && (setting.Widget != "" || !s.hides("handles")) {
			s.values[setting.Key] = setting.Value
		}
	}
	s.guess = ""
}

func (s *Session) transport(a view.Action) {
	last := s.shown.lastStep
	next := func() int {
		if s.step == atEnd {
			return 0
		}
		return s.step + 1
	}
	switch a.Verb {
	case view.Play:
		s.playing, s.step = true, max(s.step, 0)
	case view.Pause:
		s.playing = false
	case view.Step:
		s.playing, s.step = false, next()
	case view.Seek:
		s.playing = false
		s.set("step", a.Value)
	case view.Tick:
		if s.playing {
			s.step = next()
		}
	default:
	}
	if s.step >= last {
		s.playing, s.step = false, atEnd
	}
}
