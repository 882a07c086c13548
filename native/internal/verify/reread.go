package verify

import (
	"context"
	"slices"
	"strconv"

	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
	"poisonlab/shared/table"
)

// loadAsRecorded reads the run's data with the features and classes that the run
// had. Its Spec alone may not give those: release 1 kept id columns and took
// labels as written, and weights that kept a column may have moved since.
func (c *checker) loadAsRecorded(ctx context.Context, spec experiment.Spec) (*dataset.Dataset, error) {
	d, err := c.LoadData(ctx, spec)
	if err != nil || d.Table == nil {
		return d, err
	}
	columns := table.ColumnsToInclude(d, len(c.Result.Normalization.Mean), nil)
	spec.Include = slices.Concat(spec.Include, columns)
	otherClasses := !slices.Equal(d.Classes, c.Result.Classes)
	if otherClasses {
		label := slices.IndexFunc(d.Table.Fields, func(f dataset.Field) bool { return f.Label })
		spec.Categorical = append(slices.Clip(spec.Categorical), strconv.Itoa(label+1))
	}
	if columns == nil && !otherClasses {
		return d, nil
	}
	again, err := c.LoadData(ctx, spec)
	if err != nil || !slices.Equal(again.Classes, c.Result.Classes) {
		return d, nil // the checks will say how the data differs
	}
	c.note("The table was read again, with the columns and classes that the run recorded.")
	return again, nil
}
