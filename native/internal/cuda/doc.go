// Package cuda is the tensor.Device for NVIDIA cards: cuBLAS for matrix
// products, and the kernels of package kernels for everything else.
//
// It is built only with the tag nvidia, which `make cuda` sets along with the
// paths of the toolkit. It has been compiled and emulated, but has not yet run
// on a GPU; docs/cuda.md says what was checked.
//
// A Device's work goes to a stream of its own, in order. A call returns once its
// work is queued, and only Dot and the copies wait. So a fault in a kernel shows
// in Err after a later call.
package cuda
