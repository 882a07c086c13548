package weights

// Recipe is what a model's file says of how the model was trained. A zero field
// means that the file does not say.
type Recipe struct {
	// Estimator names the kind of model, such as "LogisticRegression".
	Estimator string
	// Classes names the model's classes in its own order. With one output, the
	// second is the positive one.
	Classes []string
	// Loss and Activation are named as in a Spec.
	Loss, Activation string
	Penalty          *Penalty
	Intercept        *bool

	// Balanced asks for the class weights n/(c·n_y). Otherwise ClassWeights, if
	// present, has a weight for each of Classes.
	Balanced     bool
	ClassWeights []float64

	// Scaler names what scaled the features. The model then sees (x − Mean)/Std,
	// with one value of each for every column of the first weight.
	Scaler    string
	Mean, Std []float64

	// Trainer, Epochs, BatchSize and LearningRate are a network's, named as in a Spec.
	Trainer           string
	Epochs, BatchSize int
	LearningRate      float64

	// Omitted has a phrase for each setting that no Spec can express, which also
	// says what stands in for it.
	Omitted []string
}

// Penalty is a model's L2 penalty, (λ/2)·‖W‖² beside the mean loss.
type Penalty struct {
	// Strength is λ times the number of rows whose losses were summed beside the
	// penalty. That number is the least of Rows and the training set's size, and
	// all of the set if Rows is 0.
	Strength float64
	Rows     int
	// Setting is the penalty in the model's own terms, such as "C = 0.5".
	Setting string
}

// Decay returns λ for a training set of the given size.
func (p Penalty) Decay(rows float64) float64 {
	if p.Rows > 0 {
		rows = min(rows, float64(p.Rows))
	}
	return p.Strength / rows
}

// Recipe returns the recipe that came with the weights, or nil.
func (s Set) Recipe() *Recipe {
	for _, t := range s {
		if t.Recipe != nil {
			return t.Recipe
		}
	}
	return nil
}
