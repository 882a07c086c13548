package datastore

import (
	"bytes"
	"encoding/binary"
	"path"
	"slices"

	"poisonlab/native/internal/format"
)

// The ways forward from a network in a format that is not read.
const (
	fromONNX = "it is an ONNX graph, which does not say how the model was trained; " +
		"save the model that it was exported from, with torch.save(model.state_dict(), path) or joblib.dump(pipeline, path)"
	fromKeras = "it is %s; if the model is a stack of Dense layers, save them with " +
		`np.savez(path, **{f"fc{i // 2}." + ("weight", "bias")[i %% 2]: w.T for i, w in enumerate(model.get_weights())})`
)

// nameForeignModel returns an error that names a model's format if it is a known
// one that is not read, and otherwise nil.
func nameForeignModel(in *input) error {
	if in.tree != nil {
		return nameForeignTree(in.tree.Names())
	}
	const headSize = 4096 // holds each format's opening keys
	head := in.data[:min(len(in.data), headSize)]
	begins := func(prefix string) bool { return bytes.HasPrefix(head, []byte(prefix)) }
	has := func(text string) bool { return bytes.Contains(head, []byte(text)) }
	switch {
	case begins("\x89HDF"):
		return format.Unsupported(fromKeras, "an HDF5 file, as Keras writes")
	case len(head) > 8 && string(head[4:8]) == "TFL3":
		return format.Unsupported(fromKeras, "a TensorFlow Lite model")
	case begins("{") && has("learner") && has("gradient_booster"), begins("{L\x00\x00\x00\x00\x00\x00\x00\x07learner"), begins(`{"learner":{`), begins("binf"):
		return format.NoGradient("an XGBoost model, a boosted ensemble of trees")
	case begins("tree\nversion="), begins("tree\r\nversion="), begins("{") && has(`"num_tree_per_iteration"`):
		return format.NoGradient("a LightGBM model, a boosted ensemble of trees")
	case begins("CBM1"):
		return format.NoGradient("a CatBoost model, a boosted ensemble of trees")
	case begins("X\n\x00\x00\x00"), begins("RDX"):
		return format.Unsupported(`it is an R object; for a glm, write jsonlite::write_json(list(intercept = coef(m)[1], coef = coef(m)[-1]), path, digits = NA)`)
	case begins("\x04\x22\x4d\x18"), begins("\x5d\x00\x00") && !has(`{"`), begins("ZF0x"):
		return format.Unsupported("it is packed with LZ4, LZMA or an early joblib; save it with joblib.dump(model, path, compress=3)")
	case isONNX(head):
		return format.Unsupported(fromONNX)
	}
	return nil
}

// isONNX looks for a protocol buffer that opens with ModelProto's ir_version, a
// small number in field 1, and goes on with one of its strings or its graph.
func isONNX(head []byte) bool {
	const versionTag, newestLikely = 0x08, 32
	if len(head) < 4 || head[0] != versionTag || head[1] == 0 || head[1] > newestLikely {
		return false
	}
	_, lengthBytes := binary.Uvarint(head[3:])
	return lengthBytes > 0 && slices.Contains([]byte{0x12, 0x1a, 0x22, 0x3a, 0x42}, head[2])
}

func nameForeignTree(names []string) error {
	for _, name := range names {
		switch path.Base(name) {
		case "model.weights.h5":
			return format.Unsupported(fromKeras, "a Keras model")
		case "saved_model.pb":
			return format.Unsupported(fromKeras, "a TensorFlow SavedModel")
		case "schema.json":
			return format.Unsupported("it is a skops file; load it, and save the model with joblib.dump(model, path)")
		}
	}
	return nil
}
