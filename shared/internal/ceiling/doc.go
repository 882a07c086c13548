// Package ceiling proves how many clean rows any poison can make a linear model
// get wrong, if the poison passes a gate and training reaches the minimiser θ.
//
// The gradient of the poisoned objective vanishes at θ. Take its inner product with
// θ − θ₀, for any reference weights θ₀. A row whose margin is t under θ and m under
// θ₀ then has the gain
//
//	γ(t) = −ℓ′(t)·(t − m) − α·t
//
// and the gains, weighted as in the objective, add up to the penalty's part. The
// slopes α ∈ [0, 1] are free: Σ cᵢαᵢtᵢ is linear in θ, so the penalty can take it back.
// They are 0 for poison, and with more than two classes.
//
// No row gains more than P = sup γ, and a misclassified one no more than
// Q = sup over t ≤ 0. So with cᵢ a clean row's weight in the objective,
//
//	Σ over wrong rows of cᵢ(Pᵢ − Qᵢ)  ≤  Σ cᵢPᵢ + ‖λW₀ + u‖²/4λ + ε·(max w·P + λ‖W₀‖²/4)
//
// where u = Σ cᵢαᵢyᵢxᵢ, and the maximum is over the gate. The left has each row's
// cost, and the right is the allowance. The ceiling is the most rows whose costs
// fit in it. docs/mathematics.md has the whole proof.
//
// Only Problem.Check decides what is claimed, and it allows for rounding. The search
// proposes θ₀ and α, so a failure there raises the ceiling and cannot make it wrong.
package ceiling
