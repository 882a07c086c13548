package verdict

import (
	"math"
	"strings"
	"testing"
)

func TestASaddleAndABasinAreDifferentLessons(t *testing.T) {
	missed := Figures{
		Network: true, Targeted: true, Attacked: true, Retrained: true,
		Budget: 0.03, Tau: 0.01, RangeBound: math.NaN(), Residual: 0.05, Distance: 1, Agreement: 0.3,
	}
	if reason := Judge(missed); !reason.Diagnosable() {
		t.Fatalf("%s asks for no diagnosis", reason)
	}
	nan := math.NaN()
	for _, c := range []struct {
		found  Diagnosis
		reason Reason
		words  string
	}{
		{Diagnosis{Least: -0.5, Greatest: 40, Distance: 0.8, Agreement: 0.3}, Saddle, "an eigenvalue of -0.5 or less"},
		{Diagnosis{Least: -0.5, Greatest: 40, Distance: nan, Agreement: nan}, Saddle, "started there blows up"},
		{Diagnosis{Least: 0.01, Greatest: 40, Distance: 0.2, Agreement: 0.99}, DistantBasin, "stays there (99"},
		{Diagnosis{Least: -0.5, Greatest: 40, Distance: 0.01, Agreement: 0.99}, DistantBasin, "stays there"},
		{Diagnosis{Least: -1e-6, Greatest: 40, Distance: 0.8, Agreement: 0.3}, CarriedOff, "no saddle was found"},
		{Diagnosis{Least: nan, Greatest: nan, Distance: 0.8, Agreement: 0.3}, CarriedOff, "leaves it (30"},
	} {
		f := missed
		f.Diagnosis = &c.found
		reason := Judge(f)
		if sentence := Explain(reason, f).Sentence().Plain; reason != c.reason || !strings.Contains(sentence, c.words) {
			t.Errorf("%+v gives %s: %s", c.found, reason, sentence)
		}
	}
}
