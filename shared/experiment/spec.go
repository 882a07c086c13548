package experiment

// Format is the version of the Spec and Result formats that this build writes.
const Format = 1

// Spec says what to run. A zero field asks for its default, and Result.Spec has
// every default filled in. Each of its Keys that has help is also a command-line
// flag, with hyphens for underscores.
type Spec struct {
	Format int    `json:"format,omitempty"`
	Name   string `json:"name,omitempty" help:"a title for the report and the job list"`

	Data      string `json:"data,omitempty" help:"a named data set, or a path"`
	Test      string `json:"test,omitempty" help:"a test file for your own data (default: a seeded split)"`
	Label     string `json:"label,omitempty" help:"a table's label column"`
	Normalize string `json:"normalize,omitempty" help:"how features are scaled: auto is standard, but for a table with your own weights it is their scaler (model), or none"`
	Limit     int    `json:"limit,omitempty" help:"use only the first N training points"`
	TestLimit int    `json:"test_limit,omitempty" help:"score on only the first N test points"`
	DataOptions
	// Points replaces the training and test points of a synthetic set. Each row
	// is the features and then the label.
	Points [][]float64 `json:"points,omitempty"`
	// Lower and Upper, with one number for each feature in the data's own units,
	// replace the valid range. Unlike Bounds, they serve any set.
	Lower []float64 `json:"lower,omitempty"`
	Upper []float64 `json:"upper,omitempty"`

	Model       string   `json:"model,omitempty" help:"the victim's model"`
	Hidden      []int    `json:"hidden,omitempty" help:"an mlp's hidden widths, such as 64,32 (default: those of your weights, or 784,784)"`
	Activation  string   `json:"activation,omitempty" help:"what follows an mlp's hidden layers (default: relu, but leaky-relu for the widths 784,784)"`
	Loss        string   `json:"loss,omitempty" help:"the victim's loss"`
	WeightDecay *float64 `json:"weight_decay,omitempty" help:"λ in the penalty (λ/2)·‖W‖² (default: 1e-3 for linear models on real data)"`
	ClassWeight string   `json:"class_weight,omitempty" help:"how much each class's loss counts, as in scikit-learn; it also takes a weight for each class, such as 1,4"`
	Intercept   *bool    `json:"intercept,omitempty" help:"give a linear model a bias (default: yes, except on toy, or and gaussian)"`
	Clean       string   `json:"clean,omitempty" help:"your own model's file: it supplies the scaling, widths and recipe that it can"`
	Compare     *bool    `json:"compare,omitempty" help:"stop if retraining on the clean data does not give your own model back (default: yes)"`
	Frozen      bool     `json:"frozen,omitempty" help:"keep the clean network's features; attack and retrain only its last layer"`

	Trainer      string   `json:"trainer,omitempty" help:"how the victim trains"`
	Epochs       int      `json:"epochs,omitempty" help:"passes over the data, for every trainer but converged"`
	BatchSize    int      `json:"batch_size,omitempty" help:"points in each training step"`
	LearningRate float64  `json:"learning_rate,omitempty" help:"the trainer's first step size"`
	Momentum     *float64 `json:"momentum,omitempty" help:"the sgd trainer's momentum (default: 0.9 for networks, 0 for linear models)"`
	Schedule     string   `json:"schedule,omitempty" help:"how the trainer's step size falls"`
	Augment      *bool    `json:"augment,omitempty" help:"train on random crops and flips (default: for ResNets)"`
	GradientClip float64  `json:"gradient_clip,omitempty" help:"limit the length of each training gradient"`
	// Defaulted is set by Resolve. It names the training keys that have their defaults
	// only until the model's file is read, which may know better. A Result's Spec has none.
	Defaulted []string `json:"defaulted,omitempty"`

	Target      string  `json:"target,omitempty" help:"the weights to push the model to: a method, or a weights file"`
	EpsW        float64 `json:"eps_w,omitempty" help:"how far gradpc and randompc move the clean weights"`
	TargetScale float64 `json:"target_scale,omitempty" help:"multiply the target's last layer by this"`
	// TargetBudget lets a sweep hold one target while the budget varies.
	TargetBudget *Share `json:"target_budget,omitempty" help:"the budget that the auto and label-flip targets are made for (default: the budget)"`
	TargetSteps  int    `json:"target_steps,omitempty" help:"steps of the search for an auto target, for clipped poison or a network"`
	// TargetWeights gives a linear target in place: the weights, row by row, and
	// then any biases. Target is then "given".
	TargetWeights []float64 `json:"target_weights,omitempty"`

	Attack         string   `json:"attack,omitempty" help:"how the poison is made"`
	Solver         string   `json:"solver,omitempty" help:"how Gradient Canceling is solved"`
	Budget         *Share   `json:"budget,omitempty" help:"poison points per clean point: 0.03 or 3%"`
	Metric         string   `json:"metric,omitempty" help:"what attacks lower and verdicts judge: auto is balanced accuracy if a class is rare, and else accuracy"`
	Steps          int      `json:"steps,omitempty" help:"attack steps; adam and sgd take exactly this many"`
	StepSize       float64  `json:"step_size,omitempty" help:"the attack's first step size, for adam and sgd"`
	Clip           bool     `json:"clip,omitempty" help:"keep the poison inside the valid feature range"`
	Fractional     bool     `json:"fractional,omitempty" help:"let clipped poison blend categories and split whole numbers, as no real row can"`
	Adaptive       bool     `json:"adaptive,omitempty" help:"the attacker knows the defense, and keeps the valid poison that does most harm through it"`
	Replace        bool     `json:"replace,omitempty" help:"replace clean points instead of adding to them"`
	OptimizeLabels bool     `json:"optimize_labels,omitempty" help:"let the attack change the poison's labels too"`
	Cancel         []string `json:"cancel,omitempty" help:"cancel only these tensors' gradients, such as fc1.weight, or first"`
	// Poison gives the poison in place, as rows like those of Points, in input
	// units. The rows share the budget equally. Attack is then "given".
	Poison [][]float64 `json:"poison,omitempty"`

	Defense    string `json:"defense,omitempty" help:"what the victim does about poison"`
	Partitions int    `json:"partitions,omitempty" help:"how many models vote in the dpa defense"`
	Keep       *Share `json:"keep,omitempty" help:"the share of trusted rows that a gate would admit, or of all rows that a filter keeps"`
	Oracle     bool   `json:"oracle,omitempty" help:"tell a filter how many rows are poison, and have it drop that many whatever keep says"`
	Retrain    *bool  `json:"retrain,omitempty" help:"retrain on the poisoned data; false stops after the attack"`

	Seed      uint64 `json:"seed" help:"the seed of every random choice"`
	Repeat    int    `json:"repeat,omitempty" help:"draw another starting sample for the poison, and change nothing else"`
	Device    string `json:"device,omitempty" help:"where to compute: auto, cpu, cuda or cuda:N"`
	Precision string `json:"precision,omitempty" help:"of a network's products on a card: tf32 uses its tensor cores (default: float32)"`
	MemoryMB  int    `json:"memory_mb,omitempty" help:"working memory for one chunk of points, in MB"`

	// Settings has the keys of methods that have no field above. ParseSpec also
	// takes them beside the other keys.
	Settings map[string]float64 `json:"settings,omitempty"`
}
