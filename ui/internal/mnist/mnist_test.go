//go:build !js

package mnist

import (
	"bytes"
	"testing"
)

func TestTheSampleHasThreesAndSevensByTurns(t *testing.T) {
	d, err := Load(t.Context())
	if err != nil || d.Train.Len() != TrainCount || d.Test.Len() != TestCount {
		t.Fatal(err)
	}
	// A 3 has a foot, and a 7 has only a stem, so a 3 has more ink in its lower half.
	var ink [2]float64
	for i, label := range d.Test.Labels {
		for j := Side * Side / 2; j < Side*Side; j++ {
			ink[int(label)] += d.Test.At(i, j)
		}
	}
	if ink[0] < 1.3*ink[1] {
		t.Errorf("the 3s have %v of ink below the middle, and the 7s %v", ink[0], ink[1])
	}
}

func FuzzOnlyAWholeSampleIsAccepted(f *testing.F) {
	f.Add(0, []byte(nil))
	f.Add(1, []byte(nil))
	f.Add(0, []byte("x"))
	f.Add(len(sample), []byte("<html>Not found</html>"))
	f.Fuzz(func(t *testing.T, cut int, tail []byte) {
		content := append(bytes.Clone(sample[:len(sample)-min(max(cut, 0), len(sample))]), tail...)
		whole := len(content) == len(sample) && bytes.HasPrefix(content, []byte(Header))
		if _, err := decode(content); (err == nil) != whole {
			t.Errorf("%d bytes of %d gave %v", len(content), len(sample), err)
		}
	})
}
