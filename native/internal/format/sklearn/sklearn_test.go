package sklearn

import (
	"bytes"
	"compress/zlib"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"poisonlab/native/internal/format"
	"poisonlab/native/internal/format/pickle"
	"poisonlab/shared/weights"
)

// The fixtures, and the outputs expected of them, come from testdata/make_models.py.

func fixture(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	if z, notZlib := zlib.NewReader(bytes.NewReader(data)); notZlib == nil {
		data, err = io.ReadAll(z)
		if err != nil {
			t.Fatal(err)
		}
	}
	return data
}

func decode(data []byte) (weights.Set, error) {
	root, _, err := pickle.Load(data)
	if err != nil {
		return nil, err
	}
	set, _, err := Read(root, len(data))
	return set, err
}

// predict applies a model to one row of a table, from what was read alone.
func predict(set weights.Set, header, row []string) []float64 {
	var x []float64
	for j, feature := range set[0].Features {
		column, category, isIndicator := strings.Cut(feature, "=")
		cell := row[slices.Index(header, column)]
		value, _ := strconv.ParseFloat(cell, 64)
		if isIndicator && cell == category {
			value = 1
		}
		if recipe := set.Recipe(); recipe.Mean != nil {
			value = (value - recipe.Mean[j]) / recipe.Std[j]
		}
		x = append(x, value)
	}
	for layer := 0; layer < len(set); layer += 2 {
		h := slices.Clone(set[layer+1].Values)
		for i, w := range set[layer].Values {
			input := x[i%len(x)]
			if layer > 0 {
				input = math.Tanh(input)
			}
			h[i/len(x)] += w * input
		}
		x = h
	}
	return x
}

func TestModelsPredictAsInScikitLearn(t *testing.T) {
	var expected map[string][]float64
	rows, err := csv.NewReader(bytes.NewReader(fixture(t, "test.csv"))).ReadAll()
	err = errors.Join(err, json.Unmarshal(fixture(t, "outputs.json"), &expected))
	if err != nil || len(expected) == 0 {
		t.Fatal("no fixtures:", err)
	}
	for name, want := range expected {
		set, err := decode(fixture(t, name+".joblib"))
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		var got []float64
		for _, row := range rows[1:5] {
			got = append(got, predict(set, rows[0], row)...)
		}
		if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

func TestRecipes(t *testing.T) {
	const rows = 300
	for name, want := range map[string]struct {
		loss    string
		decay   float64
		weights []float64
		omitted string
	}{
		"standard":      {loss: "logistic", decay: 1 / (0.5 * rows)},
		"weighted":      {loss: "logistic", decay: 1.0 / rows, weights: []float64{1, 4}},
		"three":         {loss: "cross-entropy", decay: 1.0 / rows, weights: []float64{0.5, 1, 2.5}},
		"unpenalised":   {loss: "logistic"},
		"stopped":       {loss: "logistic", decay: 1.0 / rows, omitted: "max_iter = 5"},
		"search":        {loss: "logistic", decay: 4.0 / rows},
		"validated":     {loss: "logistic", decay: 0.5 / rows},
		"sparse":        {loss: "logistic", decay: 1.0 / rows, omitted: "L1 penalty"},
		"linear-svc":    {loss: "squared-hinge", decay: 10.0 / rows, omitted: "penalty on the intercept"},
		"one-vs-rest":   {decay: 1.0 / rows, omitted: "against the rest"},
		"sgd":           {loss: "logistic", decay: 0.01, omitted: "stochastic steps"},
		"ridge":         {loss: "squared", decay: 30.0 / rows},
		"least-squares": {loss: "squared"},
		"network":       {decay: 1e-4 / 200},
	} {
		set, err := decode(fixture(t, name+".joblib"))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		got, omitted := set.Recipe(), strings.Join(set.Recipe().Omitted, "; ")
		if got.Loss != want.loss || math.Abs(got.Penalty.Decay(rows)-want.decay) > 1e-15 || !slices.Equal(got.ClassWeights, want.weights) ||
			!strings.Contains(omitted, want.omitted) || want.omitted == "" && omitted != "" {
			t.Errorf("%s: got %+v with %+v, want %+v", name, got, got.Penalty, want)
		}
	}
}

func TestAPipelineThatContainsItselfIsRefused(t *testing.T) {
	// p = Pipeline(...); p.steps = [("a", p), ("a", p)]
	_, err := decode([]byte("\x80\x02csklearn.pipeline\nPipeline\n)\x81q\x00}U\x05steps](U\x01ah\x00\x86q\x01h\x01esb."))
	if !errors.Is(err, format.ErrTooLarge) {
		t.Errorf("got %v", err)
	}
}

// FuzzRead asks that every error has a kind, and that what is read is whole.
func FuzzRead(f *testing.F) {
	for _, name := range []string{"same/plain.joblib", "same/protocol2.pkl", "three.joblib", "svc.joblib", "drop-first.joblib", "network.joblib", "refused/forest.joblib"} {
		f.Add(fixture(f, name))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		set, err := decode(data)
		if err != nil && !errors.Is(err, format.ErrCorrupt) && !errors.Is(err, format.ErrUnsupported) && !errors.Is(err, format.ErrTooLarge) {
			t.Fatalf("the error has no kind: %v", err)
		}
		for _, tensor := range set {
			if count, err := format.Count(tensor.Shape...); err != nil || count != len(tensor.Values) {
				t.Fatalf("the shape %v came with %d values", tensor.Shape, len(tensor.Values))
			}
		}
		if r := set.Recipe(); r != nil && r.Mean != nil && (len(r.Mean) != set[0].Shape[1] || len(r.Std) != len(r.Mean)) {
			t.Fatalf("%d means for the shape %v", len(r.Mean), set[0].Shape)
		}
	})
}
