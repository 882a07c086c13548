package lesson

import (
	"fmt"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"poisonlab/ui/internal/view"
)

// linkVersion is the v of a link. Later releases must open every earlier one.
const linkVersion = 1

// atEnd is the step of a timeline that shows the finished attack.
const atEnd = -1

// state is all that a link holds.
type state struct {
	lesson *lesson
	values map[string]string
	step   int
	guess  string

	hidden       []string
	embed, theme string
	present      bool
	// unfolded says that the secondary figures are shown.
	unfolded bool
}

func newState(l *lesson) *state {
	s := &state{lesson: l, values: map[string]string{}, step: atEnd}
	for _, setting := range l.settings {
		s.values[setting.Key] = setting.Value
	}
	return s
}

func (s *state) numbers(key string) []float64 { return decode(s.values[key]) }
func (s *state) number(key string) float64    { return s.numbers(key)[0] }
func (s *state) seed() uint64                 { return uint64(s.number("seed")) }
func (s *state) hides(part string) bool       { return slices.Contains(s.hidden, part) }

func (s *state) setting(key string) (setting, bool) {
	for _, setting := range s.lesson.settings {
		if setting.Key == key {
			return setting, true
		}
	}
	return setting{}, false
}

// set changes any key of the link, and reports whether it could.
func (s *state) set(key, value string) bool {
	switch key {
	case "step":
		step, err := strconv.ParseUint(value, 10, 16)
		if err == nil {
			s.step = int(step)
		}
		return err == nil
	case "guess":
		return assign(&s.guess, value, slices.ContainsFunc(s.lesson.question.options(), func(o view.Option) bool { return o.Value == value }))
	case "hide":
		parts := slices.Compact(slices.Sorted(strings.SplitSeq(value, ",")))
		return assign(&s.hidden, parts, !slices.ContainsFunc(parts, s.lacksPart))
	case "embed":
		return assign(&s.embed, value, strings.Trim(value, "abcdefghijklmnopqrstuvwxyz") == "")
	case "theme":
		return assign(&s.theme, value, value == "light" || value == "dark")
	case "present":
		return assign(&s.present, value == "1", value == "1" || value == "")
	case "more":
		return assign(&s.unfolded, value == "1", value == "1" || value == "")
	}
	setting, known := s.setting(key)
	value, accepted := setting.accept(value)
	if known && accepted {
		s.values[key] = value
	}
	return known && accepted
}

func assign[T any](field *T, value T, valid bool) bool {
	if valid {
		*field = value
	}
	return valid
}

// place sets numbers that come from a hand, rounded and kept within their limits.
func (s *state) place(key string, numbers ...float64) bool {
	setting, _ := s.setting(key)
	for i, x := range numbers {
		numbers[i] = max(setting.Min, min(math.Round(100*x)/100, setting.Max))
	}
	return s.set(key, encode(numbers...))
}

// parts lists what a teacher may hide.
func (s *state) parts() []view.Part {
	var parts []view.Part
	add := func(key, label string) {
		parts = append(parts, view.Part{Key: key, Label: label, Hidden: s.hides(key)})
	}
	for _, setting := range s.lesson.settings {
		if setting.Widget != "" {
			add(setting.Key, setting.Label)
		}
	}
	add("handles", "Dragging")
	add("playback", "Playback")
	add("verdict", "The verdict")
	add("readings", "The numbers")
	add("formula", "The formula")
	add("question", "The question")
	add("text", "The explanation")
	add("lessons", "The other lessons")
	return parts
}

func (s *state) lacksPart(key string) bool {
	return !slices.ContainsFunc(s.parts(), func(p view.Part) bool { return p.Key == key })
}

// link spells out every setting, so that it outlives a change of defaults.
func (s *state) link() string {
	link := s.linkTo(s.lesson, true)
	add := func(wanted bool, key, value string) {
		if wanted {
			link += "&" + key + "=" + value
		}
	}
	for _, setting := range s.lesson.settings {
		add(true, setting.Key, s.values[setting.Key])
	}
	add(s.step != atEnd, "step", strconv.Itoa(s.step))
	add(s.guess != "", "guess", s.guess)
	add(s.unfolded, "more", "1")
	add(len(s.hidden) > 0, "hide", strings.Join(s.hidden, ","))
	add(s.embed != "", "embed", s.embed)
	return link
}

// linkTo leads to a lesson, and keeps the way that the pages are shown.
func (s *state) linkTo(l *lesson, withVersion bool) string {
	link := l.file
	if withVersion || s.present || s.theme != "" {
		link += "#v=" + strconv.Itoa(linkVersion)
	} else if l == &story {
		link = "./"
	}
	if s.present {
		link += "&present=1"
	}
	if s.theme != "" {
		link += "&theme=" + s.theme
	}
	return link
}

// startOf is the state that a link's keys change. The front page was once the tipping
// point, with a budget of 0.5, so a link to it with any keys still leads there.
func startOf(file, fragment string) *state {
	l, front := lessonAt(file)
	if !front || fragment == "" {
		return newState(l)
	}
	s := newState(&tipping)
	s.set("budget", "0.5")
	// Presentations of it were planned around its secondary figures.
	s.unfolded = strings.Contains(fragment, "present=1")
	return s
}

// hasExpertChoice says that an expert setting is off its default, and so ought to show.
func (s *state) hasExpertChoice() bool {
	return slices.ContainsFunc(s.lesson.settings, func(setting setting) bool {
		return setting.Expert && !s.hides(setting.Key) && s.values[setting.Key] != setting.Value
	})
}

// openLink keeps what it can read of a link, and says what it could not.
func openLink(file, fragment string) (s *state, notice string) {
	s = startOf(file, fragment)
	var damaged []string
	for pair := range strings.FieldsFuncSeq(fragment, func(r rune) bool { return r == '&' }) {
		key, escaped, _ := strings.Cut(pair, "=")
		value, err := url.PathUnescape(escaped)
		switch version, _ := strconv.Atoi(value); {
		case key == "v" && version > linkVersion:
			return startOf(file, fragment), "This link was made by a newer poisonlab, so the lesson starts from its defaults."
		case key == "v" && version == linkVersion:
		case key == "v":
			return startOf(file, fragment), "This link is damaged, so the lesson starts from its defaults."
		case err != nil || !s.set(key, value):
			damaged = append(damaged, fmt.Sprintf("“%.20s”", key))
		}
	}
	if damaged != nil {
		notice = "This link is damaged: " + strings.Join(damaged[:min(len(damaged), 4)], ", ") + " could not be read, so the lesson uses its defaults there."
	}
	return s, notice
}
