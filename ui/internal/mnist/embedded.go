//go:build !js

package mnist

import (
	"context"
	_ "embed"
)

//go:embed mnist-sample.bin
var sample []byte

// Content returns the sample's file.
func Content(context.Context) ([]byte, error) { return sample, nil }
