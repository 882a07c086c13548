// Package linear fits linear models on the host, in float64, in time and memory
// that follow the non-zeros of the data. It needs no Device.
//
// The parameters θ are laid out as a linear model.Net's: the weights W, one row
// for each output, and then the biases b if there is an intercept. Point i has the
// logits hᵢ = W·xᵢ + b, and a Problem minimises
//
//	F(θ) = Σ cᵢ·ℓ(hᵢ, yᵢ) + (λ/2)‖W‖²,    cᵢ = massᵢ·w(yᵢ) / Σ mass
//
// where w is the class weight. The biases are not penalised.
//
// Rows, Problem, Fit and Factor are never changed once made, so any number of
// goroutines may share them. A Hessian belongs to one. Every sum has a fixed
// order, so equal arguments give equal bits.
package linear
