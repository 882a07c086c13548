package stability

import (
	"poisonlab/shared/internal/engine"
	"poisonlab/shared/internal/model"
	"poisonlab/shared/tensor"
)

// hessian multiplies by the Hessian of the objective on a set, at fixed weights.
type hessian struct {
	*engine.Evaluator
	arena engine.Arena
	sum   tensor.Buffer
}

func openHessian(p engine.Problem, set engine.Set, theta []float64) (*hessian, error) {
	e, err := p.Open(set, model.Tangents)
	if err != nil {
		return nil, err
	}
	h := &hessian{Evaluator: e, arena: engine.Arena{Device: p.Device}}
	h.sum = h.arena.Wide(p.Net.Params)
	if err := h.arena.Err(); err != nil {
		h.close()
		return nil, err
	}
	h.Load(theta)
	if p.Net.Linear() {
		h.Forward() // its products reuse the logits, where a network's compute them again
	}
	return h, nil
}

func (h *hessian) close() {
	h.arena.Release()
	h.Close()
}

// multiply sets dst = (mean ∇²ℓ + λ·I on the weights)·v.
func (h *hessian) multiply(dst, v tensor.Buffer) error {
	engine.Zero(h.Device, h.sum)
	h.AddCurvature(h.sum, 1/h.Set.Mass(), v)
	h.Penalize(h.sum, v, 1)
	engine.Assign(h.Device, dst, 1, h.sum)
	return h.Err()
}

// rayleigh returns vᵀHv/vᵀv, which no direction v makes less than H's least eigenvalue.
func (h *hessian) rayleigh(direction []float64) (float64, error) {
	v, product := h.arena.Upload(direction), h.arena.Real(len(direction))
	if err := h.arena.Err(); err != nil {
		return 0, err
	}
	if err := h.multiply(product, v); err != nil {
		return 0, err
	}
	quotient := h.Device.Dot(product, v) / h.Device.Dot(v, v)
	if !engine.Finite(quotient) {
		return 0, ErrOverflow
	}
	return quotient, nil
}
