package experiment

import (
	"cmp"
	"slices"

	"poisonlab/shared/internal/attack"
	"poisonlab/shared/internal/defense"
	"poisonlab/shared/internal/method"
	"poisonlab/shared/internal/metric"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/target"
	"poisonlab/shared/internal/train"
	"poisonlab/shared/tensor"
)

// Values that several keys share.
const (
	auto  = "auto"
	none  = "none"
	given = "given"

	linearModel = "linear"
	mlpModel    = "mlp"
	canceling   = "gc"
	exactSolver = "exact"
)

var (
	syntheticSets = []method.Row{
		{Name: "toy", Title: "Three points", About: "The smallest problem with a threshold."},
		{Name: "or", Title: "OR table", About: "200 points in the plane, in two classes."},
		{Name: "gaussian", Title: "Two Gaussians", About: "Two overlapping classes with ten features."},
		{Name: "regression", Title: "Noisy line", About: "A regression with one feature."},
	}
	imageSets = []method.Row{
		{Name: "mnist", Title: "MNIST", About: "60,000 handwritten digits."},
		{Name: "mnist-17", Title: "MNIST 1 and 7", About: "13,007 handwritten ones and sevens."},
		{Name: "fashion-mnist", Title: "Fashion-MNIST", About: "60,000 grey pictures of clothes."},
		{Name: "cifar10", Title: "CIFAR-10", About: "Small colour photographs in ten classes."},
		{Name: "tiny-imagenet", Title: "TinyImageNet", About: "Colour photographs in 200 classes."},
	}
	devices = []method.Row{
		{Name: auto, Title: "Automatic", About: "A long job goes to a GPU, if the server has one."},
		{Name: "cpu", Title: "CPU", About: "Runs on a processor, even if a GPU is free."},
		{Name: "cuda", Title: "GPU", About: "Waits for a CUDA worker."},
	}
	noDefense = method.Row{Name: none, Title: "None", About: "The victim trains on whatever it is given."}
)

var losses = []struct {
	name string
	loss tensor.Loss
}{
	{"logistic", tensor.Logistic},
	{"cross-entropy", tensor.CrossEntropy},
	{"squared", tensor.Squared},
	{"hinge", tensor.Hinge},
	{"squared-hinge", tensor.SquaredHinge},
	{"exponential", tensor.Exponential},
	{"dichotomy", tensor.Dichotomy},
}

func lossNamed(name string) (loss tensor.Loss, known bool) {
	for _, row := range losses {
		if row.name == name {
			return row.loss, true
		}
	}
	return loss, false
}

// rowsOf describes the values of a Spec key, or returns nil if it is not a choice.
func rowsOf(key string) []method.Row {
	switch key {
	case "data":
		return slices.Concat(syntheticSets, imageSets)
	case "missing":
		return plainRows("fill", "drop", "refuse")
	case "normalize":
		return plainRows(auto, "standard", none, modelScaling)
	case "model":
		return method.Rows(models)
	case "activation":
		return plainRows(model.Activations()...)
	case "class_weight":
		return plainRows(none, balanced)
	case "loss":
		rows := plainRows(auto)
		for _, row := range losses {
			rows = append(rows, method.Row{Name: row.name})
		}
		return rows
	case "trainer":
		return plainRows(auto, train.ToConvergence, "sgd", "adam", "adadelta")
	case "schedule":
		return plainRows("constant", "cosine", "decay")
	case "target":
		return method.Rows(target.Methods)
	case "attack":
		return method.Rows(attack.Methods)
	case "metric":
		return plainRows(auto, string(metric.Accuracy), string(metric.Balanced))
	case "solver":
		return append(plainRows(auto), plainRows(attack.Solvers...)...)
	case "defense":
		return append([]method.Row{noDefense}, method.Rows(defense.Methods)...)
	case "device":
		return devices
	case "precision":
		return precisions
	default:
		return nil
	}
}

// plainRows are values whose names say all there is to say.
func plainRows(names ...string) (rows []method.Row) {
	for _, name := range names {
		rows = append(rows, method.Row{Name: name})
	}
	return rows
}

func namesOf(rows []method.Row) (names []string) {
	for _, row := range rows {
		names = append(names, row.Name)
	}
	return names
}

// Choices returns the values of a Spec key, or nil if it is not a choice. Data
// and target also take a path.
func Choices(key string) []string { return namesOf(rowsOf(key)) }

// Description is what there is to say of one value of a key.
type Description struct {
	// Title is its name for people, and About a sentence or two, if it needs any.
	Title, About string
	// Keys lists those that it takes, among the keys that only some methods do.
	Keys []string
	// Targeted says of an attack that it aims at a target.
	Targeted bool
	// Gate says of a defense that Certify can prove a ceiling behind it.
	Gate bool
}

// Describe describes a key's value. One that it does not know is its own Title.
func Describe(key, value string) Description {
	row := method.Find(rowsOf(key), value)
	d := Description{Title: cmp.Or(row.Title, value), About: row.About}
	d.Targeted = key == "attack" && Spec{Attack: value}.attackMethod().Targeted
	d.Gate = key == "defense" && Spec{Defense: value}.defenseMethod().Gate != ""
	for _, own := range row.Keys {
		d.Keys = append(d.Keys, own.Name)
	}
	return d
}

// chosenRow returns the row of the method that one of methodKeys chooses.
func (s Spec) chosenRow(key string) method.Row {
	name, _ := keyNamed(key).Get(s).(string)
	return method.Find(rowsOf(key), name)
}

// attackMethod treats given poison as an attack with a target and no steps.
func (s Spec) attackMethod() attack.Method {
	if s.Attack == given {
		return attack.Method{Row: method.Row{Name: given}, Targeted: true}
	}
	return method.Find(attack.Methods, s.Attack)
}

func (s Spec) targetMethod() target.Method   { return method.Find(target.Methods, s.Target) }
func (s Spec) defenseMethod() defense.Method { return method.Find(defense.Methods, s.Defense) }

func (s Spec) synthetic() bool { return slices.Contains(namesOf(syntheticSets), s.Data) }
func (s Spec) network() bool   { return s.Model != linearModel }

// TargetIsFile reports whether Target names a weights file instead of a method.
func (s Spec) TargetIsFile() bool {
	return !slices.Contains(append(Choices("target"), "", none, given), s.Target)
}
