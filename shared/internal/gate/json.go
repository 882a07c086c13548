package gate

import (
	"errors"
	"fmt"
	"slices"

	"poisonlab/shared/internal/engine"
	"poisonlab/shared/versioned"
)

// Format is the version of a gate's JSON that this build writes.
const Format = 1

// UnmarshalJSON reads a gate, and refuses one that is damaged or from a later version.
func (g *Gate) UnmarshalJSON(data []byte) error {
	type fields Gate // without this method
	var read Gate
	if err := versioned.Decode(data, Format, (*fields)(&read)); err != nil {
		return fmt.Errorf("the gate cannot be read: %w", err)
	}
	if err := read.validate(); err != nil {
		return err
	}
	*g = read
	return nil
}

// validate checks all that the methods rely on, and derives the private fields.
func (g *Gate) validate() error {
	switch {
	case !slices.Contains(Kinds, g.Kind):
		return fmt.Errorf("the gate's kind is %q, and not range, sphere or slab", g.Kind)
	case g.Space != "" && g.Space != FeatureSpace:
		return fmt.Errorf("the gate's space, %q, is unknown", g.Space)
	case !(g.Keep > 0 && g.Keep <= 1):
		return fmt.Errorf("the gate's keep is %v, which is no share", g.Keep)
	}
	if err := g.validateFeatures(); err != nil {
		return err
	}
	if err := g.validateRegions(); err != nil {
		return err
	}
	g.derive()
	if !engine.Finite(slices.Concat(g.low, g.high, slices.Concat(g.gaps...))...) {
		return errors.New("the gate's numbers overflow: rescale the largest features")
	}
	return nil
}

func (g *Gate) validateFeatures() error {
	width := g.Width()
	if width == 0 || len(g.Upper) != width || len(g.Mean) != width || len(g.Std) != width || g.Columns != nil && len(g.Columns) != width {
		return errors.New("the gate needs a lower and an upper bound, a mean and a deviation for each feature")
	}
	for j := range width {
		if !(g.Lower[j] <= g.Upper[j] && g.Std[j] > 0) {
			return fmt.Errorf("the gate's range or deviation for %s is impossible", g.featureName(j))
		}
	}
	next := 0
	for _, group := range g.Groups {
		if group.First < next || group.Count < 1 || group.Count > width-group.First {
			return fmt.Errorf("the gate's categories of %q overlap others, or lie outside its features", group.Name)
		}
		next = group.First + group.Count
	}
	return nil
}

func (g *Gate) validateRegions() error {
	regression := len(g.Regions) == 1 && len(g.Labels) == 2 && g.Labels[0] <= g.Labels[1] && g.Kind != Slab
	classification := len(g.Regions) > 1 && g.Labels == nil
	if !regression && !classification {
		return errors.New("the gate needs a region for each class, or one region and a range of labels")
	}
	slabs := 0
	if g.Kind == Slab {
		slabs = len(g.Regions)
	}
	for _, region := range g.Regions {
		hasRadius := region.Radius > 0 && engine.Finite(region.Radius)
		negative := slices.ContainsFunc(region.HalfWidths, func(s float64) bool { return s < 0 })
		if len(region.Centre) != g.Width() || hasRadius == (g.Kind == Range) || len(region.HalfWidths) != slabs || negative {
			return fmt.Errorf("the region of %s does not suit a %s gate on %d features", region.name(), g.Kind, g.Width())
		}
	}
	return nil
}
