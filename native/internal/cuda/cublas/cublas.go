//go:build nvidia

// Package cublas binds the few cuBLAS calls that the device makes. The binding in
// gorgonia.org/cu hides its handle, and so can set neither a stream nor a math mode.
package cublas

// #cgo LDFLAGS: -lcublas
// #include <cublas_v2.h>
//
// static cublasStatus_t sgemm(cublasHandle_t handle, cublasOperation_t opA, cublasOperation_t opB, int m, int n, int k,
//		size_t a, int lda, size_t b, int ldb, float beta, size_t c, int ldc) {
//	const float alpha = 1;
//	return cublasSgemm(handle, opA, opB, m, n, k, &alpha, (float*)a, lda, (float*)b, ldb, &beta, (float*)c, ldc);
// }
import "C"

import (
	"fmt"
	"unsafe"

	"gorgonia.org/cu"
)

// Handle is cuBLAS's state for one context, which must be current in every call.
type Handle struct{ c C.cublasHandle_t }

// Create returns a handle that works in full float32, on the default stream.
func Create() (Handle, error) {
	var h Handle
	err := check(C.cublasCreate(&h.c))
	return h, err
}

// Destroy releases the handle.
func (h Handle) Destroy() error { return check(C.cublasDestroy(h.c)) }

// SetStream queues later products on the stream.
func (h Handle) SetStream(stream cu.Stream) error {
	return check(C.cublasSetStream(h.c, C.cudaStream_t(unsafe.Pointer(stream.C()))))
}

// SetTF32 allows or forbids tensor cores, which round each factor to TensorFloat-32.
func (h Handle) SetTF32(allowed bool) error {
	if allowed {
		return check(C.cublasSetMathMode(h.c, C.CUBLAS_TF32_TENSOR_OP_MATH))
	}
	return check(C.cublasSetMathMode(h.c, C.CUBLAS_DEFAULT_MATH))
}

// Matrix is a column-major float32 matrix on the card.
type Matrix struct {
	Address cu.DevicePtr
	// Stride is the distance between its stored columns: the leading dimension.
	Stride     int
	Transposed bool
}

func (m Matrix) operation() C.cublasOperation_t {
	if m.Transposed {
		return C.CUBLAS_OP_T
	}
	return C.CUBLAS_OP_N
}

// Sgemm sets c = op(a)·op(b) + βc, where c is m×n and the sum has k terms. With
// β = 0 it does not read c.
func (h Handle) Sgemm(m, n, k int, a, b Matrix, beta float32, c Matrix) error {
	return check(C.sgemm(h.c, a.operation(), b.operation(), C.int(m), C.int(n), C.int(k),
		C.size_t(a.Address), C.int(a.Stride), C.size_t(b.Address), C.int(b.Stride),
		C.float(beta), C.size_t(c.Address), C.int(c.Stride)))
}

func check(status C.cublasStatus_t) error {
	if status == C.CUBLAS_STATUS_SUCCESS {
		return nil
	}
	return fmt.Errorf("cuBLAS: %s (status %d)", C.GoString(C.cublasGetStatusString(status)), status)
}
