package lesson

import "poisonlab/ui/internal/view"

// question asks for a prediction. Its choices are named a, b, c.
type question struct {
	ask     string
	choices []string
	right   string
	because string
}

func (q question) options() []view.Option {
	var options []view.Option
	for i, choice := range q.choices {
		options = append(options, view.Option{Value: string(rune('a' + i)), Label: choice})
	}
	return options
}

// show returns nil for a page that asks nothing. Its reply never opens with a yes or a
// no, which would clash with choices that do.
func (q question) show(guess string) *view.Question {
	if q.ask == "" {
		return nil
	}
	shown := &view.Question{Ask: paragraph(q.ask), Options: q.options(), Guess: guess}
	switch guess {
	case "":
	case q.right:
		shown.Reply = paragraph(`<strong class="right">Correct.</strong> ` + q.because)
	default:
		answer := q.choices[q.right[0]-'a']
		shown.Reply = paragraph(`<strong class="wrong">The answer is “` + answer + `”.</strong> ` + q.because)
	}
	return shown
}

// asked says that nothing need be held back: the reader has guessed, or sees no question.
func (s *state) asked() bool { return s.guess != "" || s.hides("question") || s.embed != "" }

func paragraph(html string) view.Markup { return view.Markup("<p>" + html + "</p>") }
