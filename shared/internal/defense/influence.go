package defense

import (
	"poisonlab/shared/internal/descent"
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/internal/progress"
	"poisonlab/shared/tensor"
)

const (
	// mostFactorised is the largest Hessian that is formed in full.
	mostFactorised = 400
	// influenceDamping is added to the Hessian's diagonal, as Koh and Liang do.
	influenceDamping = 0.01
	// influenceSmoothing rounds the hinge, which has no Hessian of its own.
	influenceSmoothing = 0.5
	// hessianSample is how many points stand for the set in a network's Hessian.
	hessianSample = 1000
)

// screenInfluence drops the points with the most harmful influence (Koh and
// Liang, 2017): their own, gᵢᵀH⁻¹gᵢ, for a small model; otherwise that on the loss
// of trusted points, −⟨H⁻¹∇L, gᵢ⟩. Over n, each is the first-order change in that
// loss from leaving the point out.
func screenInfluence(m progress.Monitor, c Case) (Outcome, error) {
	removed, err := progress.Once(m.Part("scores"), func(m progress.Monitor) ([]int, error) {
		var scores []float64
		var err error
		if c.Net.Linear() && c.Net.Params <= mostFactorised {
			scores, err = c.selfInfluence()
		} else {
			scores, err = c.trustedInfluence(m, influenceDamping)
		}
		return highest(scores, c.dropCount()), err
	})
	if err != nil {
		return Outcome{}, err
	}
	return c.retrainWithout(m, removed)
}

// hessian multiplies by the training objective's Hessian at the trained model.
type hessian struct {
	*engine.Evaluator
	arena  engine.Arena
	narrow tensor.Buffer
}

func (c Case) openHessian() (*hessian, error) {
	set := c.Set
	if !c.Net.Linear() {
		set, _ = set.Split(hessianSample, engine.Random(c.Recipe.Seed, "influence", 0))
	}
	e, err := c.Open(set, model.Curvature)
	if err != nil {
		return nil, err
	}
	h := &hessian{Evaluator: e, arena: engine.Arena{Device: c.Device}}
	h.narrow = h.arena.Real(c.Net.Params)
	e.Smoothing = influenceSmoothing
	e.Load(c.scorer(c.Trained))
	e.Forward()
	return h, nil
}

func (h *hessian) close() {
	h.arena.Release()
	h.Close()
}

func (h *hessian) multiply(dst, v tensor.Buffer, damping float64) {
	engine.Assign(h.Device, h.narrow, 1, v)
	engine.Assign(h.Device, dst, damping, v)
	h.AddCurvature(dst, 1/h.Set.Mass(), h.narrow)
	h.Penalize(dst, v, 1)
}

func (c Case) trustedInfluence(m progress.Monitor, damping float64) ([]float64, error) {
	h, err := c.openHessian()
	if err != nil {
		return nil, err
	}
	defer h.close()
	wanted := h.arena.Wide(c.Net.Params)
	solution := h.arena.Wide(c.Net.Params)
	solver := descent.NewConjugate(&h.arena, c.Net.Params)
	if err := h.arena.Err(); err != nil {
		return nil, err
	}
	trusted, err := c.Open(c.Trusted, model.Gradients)
	if err != nil {
		return nil, err
	}
	trusted.Load(c.scorer(c.Trained))
	trusted.AddGradient(wanted, 1/c.Trusted.Mass())
	trusted.Close()

	steps, products := 100, 0
	if !c.Net.Linear() {
		steps = 20
	}
	solver.Multiply = func(dst, v tensor.Buffer) {
		h.multiply(dst, v, damping)
		products++
		m.Report(progress.At(products, steps))
	}
	solver.Solve(solution, wanted, steps, 1e-6)
	engine.Assign(c.Device, h.narrow, -1, solution)
	return alignments(c.Problem, c.Set, c.scorer(c.Trained), h.narrow)
}
