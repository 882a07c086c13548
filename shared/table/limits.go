package table

import "fmt"

const (
	maxRows       = 20_000_000
	maxFeatures   = 200_000
	maxClasses    = 10_000
	maxCategories = 1_000       // in one column
	maxValues     = 500_000_000 // rows × features: 4 GB

	// maxCells ends the scan of a row that is far too wide for its width to matter.
	maxCells = 2 * maxFeatures

	// Indicator columns and sparse files hold more values than were written.
	// Up to freeValues that is harmless; beyond, it is limited to maxGrowth times.
	freeValues = 16_000_000
	maxGrowth  = 200

	// maxMagnitude keeps values, and sums of many of them, within float32.
	maxMagnitude = 1e30
)

// CheckSize refuses a matrix that is beyond the limits, or that is far larger
// than the number of values written in its file. Call it before allocating.
func CheckSize(rows, features, written int) error {
	switch values := float64(rows) * float64(features); {
	case rows > maxRows:
		return fmt.Errorf("too large: more than %d rows; use a sample", maxRows)
	case features > maxFeatures:
		return fmt.Errorf("too large: %d features, and the limit is %d; leave some out", features, maxFeatures)
	case values > maxValues:
		return fmt.Errorf("too large: %d rows of %d features, and the limit is %d values; use a sample", rows, features, maxValues)
	case values > max(freeValues, maxGrowth*float64(written)):
		return fmt.Errorf("too large: %d written values would spread over %d rows of %d features; leave out the rare features", written, rows, features)
	}
	return nil
}

// checkMemory counts the features twice, since a split copies them.
func checkMemory(rows, features int, available int64) error {
	const bytesPerValue = 2 * 8
	if need := int64(rows) * int64(features) * bytesPerValue; available > 0 && need > available {
		return fmt.Errorf("too large: %d rows of %d features need %d MB of memory, and %d MB are free; use a sample", rows, features, need/1e6, available/1e6)
	}
	return nil
}
