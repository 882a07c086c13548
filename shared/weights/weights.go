// Package weights holds a model's tensors under PyTorch's names and layouts.
package weights

// Tensor is a named row-major array.
type Tensor struct {
	Name   string
	Shape  []int
	Values []float64
	// Features names the columns of the first weight, if its file does.
	Features []string
	// Recipe is set on the first weight of a model whose file says how it was trained.
	Recipe *Recipe
}

// Set is a model's state: its parameters and batch-norm statistics.
type Set []Tensor

// Find returns the tensor with the given name.
func (s Set) Find(name string) (Tensor, bool) {
	for _, t := range s {
		if t.Name == name {
			return t, true
		}
	}
	return Tensor{}, false
}
