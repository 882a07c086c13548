package verify

import (
	"context"
	"testing"

	"poisonlab/native/internal/datastore"
	"poisonlab/shared/dataset"
	"poisonlab/shared/experiment"
)

// Release 1 wrote this folder. It took the id for a feature, and '1' and '-1' as text.
func TestAStoredRunOnATableThatNowReadsOtherwisePasses(t *testing.T) {
	b := newBench(t)
	b.options.LoadData = func(ctx context.Context, spec experiment.Spec) (*dataset.Dataset, error) {
		spec.Data = "testdata/table-format1/" + spec.Data
		return datastore.Store{}.LoadData(ctx, spec)
	}
	b.expectPass("testdata/table-format1/run", "classes", "normalization", "tau")
}
