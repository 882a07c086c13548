package stage

import "poisonlab/shared/internal/gate"

// FitGate fits a gate to the rows that the victim trusts, as it sees them. With
// frozen features an added row must therefore be embedded before it faces the gate.
func (v Victim) FitGate(kind string, keep float64) (*gate.Gate, error) {
	g, err := gate.Fit(kind, keep, v.Data, v.Kept)
	if err != nil {
		return nil, BadInput(err)
	}
	if v.Frozen() {
		g.Space = gate.FeatureSpace
	}
	g.Table = v.Whole.Data.Table
	return g, nil
}
