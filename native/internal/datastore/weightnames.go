package datastore

import (
	"regexp"
	"slices"
	"strings"

	"poisonlab/shared/weights"
)

var (
	linearNames = map[string]string{
		"coef_": "weight", "coef": "weight", "weight": "weight", "weights": "weight", "w": "weight",
		"intercept_": "bias", "intercept": "bias", "bias": "bias", "b": "bias",
	}
	// DataParallel and torch.compile put these before every name.
	wrappers = regexp.MustCompile(`^((module|_orig_mod)\.)+`)
	shortcut = regexp.MustCompile(`^(layer\d\.\d+)\.shortcut\.`)
)

// standardNames renames tensors to PyTorch's names for a linear layer, and to torchvision's for a ResNet.
func standardNames(set weights.Set) weights.Set {
	has := func(test func(name string) bool) bool {
		return slices.ContainsFunc(set, func(t weights.Tensor) bool { return test(t.Name) })
	}
	// scikit-learn's other attributes, such as classes_, are often saved alongside.
	if has(func(name string) bool { return name == "coef_" || name == "coef" }) {
		set = slices.DeleteFunc(set, func(t weights.Tensor) bool { return linearNames[strings.ToLower(t.Name)] == "" })
	}
	// A Lightning module holds the network as an attribute.
	for _, prefix := range []string{"model.", "net."} {
		if !has(func(name string) bool { return !strings.HasPrefix(wrappers.ReplaceAllString(name, ""), prefix) }) {
			for i := range set {
				set[i].Name = strings.Replace(set[i].Name, prefix, "", 1)
			}
		}
	}
	// One layer is a linear model, whatever its module called it: "linear", "fc" or "0".
	if len(set) == 1 || len(set) == 2 {
		layer := strings.TrimSuffix(strings.TrimSuffix(set[0].Name, ".weight"), ".bias")
		if !has(func(name string) bool { return name != layer+".weight" && name != layer+".bias" }) {
			for i := range set {
				set[i].Name = set[i].Name[len(layer)+1:]
			}
		}
	}
	resNet := has(func(name string) bool { return strings.HasSuffix(name, "layer1.0.conv1.weight") })
	for i := range set {
		t := &set[i]
		t.Name = shortcut.ReplaceAllString(wrappers.ReplaceAllString(t.Name, ""), "$1.downsample.")
		if rest, ok := strings.CutPrefix(t.Name, "linear."); ok && resNet {
			t.Name = "fc." + rest
		}
		switch name := linearNames[strings.ToLower(t.Name)]; {
		case name == "weight" && len(t.Shape) < 2:
			t.Name, t.Shape = name, []int{1, len(t.Values)}
		case name == "bias" && len(t.Shape) == 0:
			t.Name, t.Shape = name, []int{1}
		case name != "":
			t.Name = name
		}
	}
	return set
}
