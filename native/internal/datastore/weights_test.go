package datastore

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"poisonlab/shared/weights"
)

// Each folder holds one model, saved in every way.
func TestEveryWeightsFileMatchesItsTwin(t *testing.T) {
	for folder, count := range map[string]int{"network": 9, "linear": 2} {
		want := must(Store{}.LoadWeights(t.Context(), fixtures+folder+"/twin.safetensors"))(t)
		for _, name := range glob(t, folder+"/*") {
			got := must(Store{}.LoadWeights(t.Context(), name))(t)
			if len(got) != count || len(want) != count {
				t.Errorf("%s: got %d tensors, want %d", name, len(got), count)
			}
			for _, w := range want {
				if g, _ := got.Find(w.Name); !slices.Equal(g.Shape, w.Shape) || !slices.Equal(g.Values, w.Values) {
					t.Errorf("%s: got %v, want %v", name, g, w)
				}
			}
		}
	}
}

func TestAScikitLearnModelKeepsItsFeatureNames(t *testing.T) {
	for _, name := range glob(t, "linear/*.pkl") {
		if weight, _ := must(Store{}.LoadWeights(t.Context(), name))(t).Find("weight"); !slices.Equal(weight.Features, []string{"a", "b", "c"}) {
			t.Errorf("%s: got %q", name, weight.Features)
		}
	}
}

// Loading these two in Python would make a folder.
func TestNothingInAFileRuns(t *testing.T) {
	dir := must(filepath.Abs(fixtures))(t)
	t.Chdir(t.TempDir())
	for _, name := range []string{"checkpoint.pt", "legacy.pt"} {
		must(Store{}.LoadWeights(t.Context(), filepath.Join(dir, "network", name)))(t)
	}
	if made := must(os.ReadDir("."))(t); len(made) > 0 {
		t.Errorf("loading made %v", made)
	}
}

func TestResNetNamesBecomeTorchvisions(t *testing.T) {
	var got []string
	for _, tensor := range standardNames(weights.Set{
		{Name: "module.layer1.0.conv1.weight"}, {Name: "module.layer2.0.shortcut.1.bias"}, {Name: "module.linear.weight"},
	}) {
		got = append(got, tensor.Name)
	}
	if !slices.Equal(got, []string{"layer1.0.conv1.weight", "layer2.0.downsample.1.bias", "fc.weight"}) {
		t.Errorf("got %q", got)
	}
}

func TestWeightsRefusals(t *testing.T) {
	for name, words := range map[string]string{
		fixtures + "refused/whole.pt":                         "torch.save(model.state_dict(), path)",
		fixtures + "refused/sparse.pt":                        "plain, dense tensors",
		fixtures + "tensors.pt":                               `value 5 of tensor "half" is -Inf`,
		fixtures + "same/pandas.csv":                          "not a safetensors, PyTorch, scikit-learn, npz, npy or JSON file",
		fixtures + "linear":                                   "this is a folder",
		fileWith(t, "w", []byte(`{"w": [1], "weight": [2]}`)): `two of its tensors stand for "weight"`,
		fileWith(t, "w", []byte(`{"name": "model"}`)):         "holds no tensors",
	} {
		_, err := Store{}.LoadWeights(t.Context(), name)
		wantRefusal(t, err, words)
	}
}
