package datastore

import (
	"archive/zip"
	"bytes"
	"compress/zlib"
	"io"
	"os"
	"reflect"
	"strings"
	"testing"
)

const sklearnModels = "../sklearn/testdata/"

func TestEveryWayToSaveAPipelineReadsAlike(t *testing.T) {
	want := must(Store{}.LoadWeights(t.Context(), fixtures+sklearnModels+"standard.joblib"))(t)
	if recipe := want.Recipe(); recipe == nil || recipe.Scaler != "StandardScaler" {
		t.Fatalf("the recipe is %+v", recipe)
	}
	for _, name := range glob(t, sklearnModels+"same/*") {
		if got := must(Store{}.LoadWeights(t.Context(), name))(t); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

func TestUnsupportedModelsAreNamed(t *testing.T) {
	for name, words := range map[string]string{
		"forest":     "decision trees (RandomForestClassifier), and poisonlab trains only linear models and networks; leave the file out",
		"boosting":   "boosted ensemble of trees (HistGradientBoostingClassifier)",
		"kernel":     "kernel machine (SVC)",
		"components": "its Pipeline has a PCA",
		"calibrated": "CalibratedClassifierCV, which wraps other models",
		"unfitted":   "never fitted",
	} {
		_, err := Store{}.LoadWeights(t.Context(), fixtures+sklearnModels+"refused/"+name+".joblib")
		wantRefusal(t, err, words)
	}
	var text bytes.Buffer
	z := zlib.NewWriter(&text)
	must(z.Write(bytes.Repeat([]byte("1,2\n"), 1<<20)))(t)
	must(0, z.Close())(t)
	packed := must(os.ReadFile(fixtures + sklearnModels + "standard.joblib"))(t)
	for content, words := range map[string]string{
		"\x08\x09\x12\x08skl2onnx\x1a\x041.17":           "an ONNX graph",
		"\x08\x0a\x3a\x90\x01\x0a":                       "an ONNX graph",
		"\x89HDF\r\n\x1a\n":                              "as Keras writes",
		`{"learner":{"attributes":{},"feature_names":[]`: "an XGBoost model",
		"{L\x00\x00\x00\x00\x00\x00\x00\x07learner{":     "an XGBoost model",
		"tree\nversion=v4\nnum_class=1\n":                "a LightGBM model",
		"CBM1\x10\x00":                                   "a CatBoost model",
		"\x04\x22\x4d\x18\x60":                           "packed with LZ4",
		string(files{"config.json": []byte("{}"), "model.weights.h5": {1}}.zip(t)): "a Keras model",
		string(packed[:len(packed)/2]):                                             "cut short",
		text.String():                                                              "not a safetensors",
	} {
		_, err := Store{}.LoadWeights(t.Context(), fileWith(t, "model", []byte(content)))
		wantRefusal(t, err, words)
	}
}

// torch.save names the archive's folder after the file, and a program that saves
// atomically often writes a hidden file first.
func TestAStateDictFirstSavedAsAHiddenFile(t *testing.T) {
	original := must(zip.OpenReader(fixtures + "network/state.pt"))(t)
	defer original.Close()
	renamed := files{}
	for _, member := range original.File {
		_, rest, _ := strings.Cut(member.Name, "/")
		renamed[".model.pt/"+rest] = must(io.ReadAll(must(member.Open())(t)))(t)
	}
	got := must(Store{}.LoadWeights(t.Context(), fileWith(t, "model.pt", renamed.zip(t))))(t)
	if want := must(Store{}.LoadWeights(t.Context(), fixtures+"network/state.pt"))(t); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
