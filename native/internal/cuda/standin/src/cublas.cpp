// The cuBLAS calls that the device makes, with column-major matrices.
#include <cublas_v2.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <vector>

#include "standin.h"

using namespace standin;

struct cublasContext {
    CUctx_st* owner;  // null once destroyed
    CUstream stream = nullptr;
    bool tf32 = false;
};

static std::deque<cublasContext> handles;

static cublasStatus_t status(CUresult result) {
    switch (result) {
        case CUDA_SUCCESS:
            return CUBLAS_STATUS_SUCCESS;
        case CUDA_ERROR_INVALID_VALUE:
            return CUBLAS_STATUS_INVALID_VALUE;
        case CUDA_ERROR_OUT_OF_MEMORY:
            return CUBLAS_STATUS_ALLOC_FAILED;
        default:
            return CUBLAS_STATUS_EXECUTION_FAILED;
    }
}

static void requireOwn(cublasHandle_t handle) {
    require(handle && handle->owner == current, CUDA_ERROR_INVALID_HANDLE, "the cuBLAS handle is not of this context");
}

cublasStatus_t cublasCreate(cublasHandle_t* handle) {
    return status(serve(context, [&] {
        *handle = &handles.emplace_back(cublasContext{current});
        current->dependents++;
        state.held++;
    }));
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
    return status(serve(driver, [&] {
        requireOwn(handle);
        handle->owner = nullptr;
        current->dependents--;
        state.held--;
    }));
}

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
    return status(serve(context, [&] {
        requireOwn(handle);
        handle->stream = stream;
    }));
}

cublasStatus_t cublasSetMathMode(cublasHandle_t handle, cublasMath_t mode) {
    return status(serve(context, [&] {
        requireOwn(handle);
        require(mode == CUBLAS_DEFAULT_MATH || mode == CUBLAS_TF32_TENSOR_OP_MATH, CUDA_ERROR_NOT_SUPPORTED,
                "this math mode is not imitated");
        // Cards before Ampere accept the mode, and have no cores for it.
        handle->tf32 = mode == CUBLAS_TF32_TENSOR_OP_MATH && current->capability >= 80;
    }));
}

const char* cublasGetStatusString(cublasStatus_t) { return "the stand-in refused the call"; }

// toTF32 rounds to the nearest number with 10 of float32's 23 bits of mantissa.
static float toTF32(float x) {
    const uint32_t dropped = (1 << 13) - 1;
    uint32_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits = (bits + dropped / 2 + 1) & ~dropped;
    float rounded;
    memcpy(&rounded, &bits, sizeof bits);
    return x == x ? rounded : x;  // the carry could turn a NaN into a zero
}

// Matrix is an operand as it is stored: rows × cols, with columns ld apart.
struct Matrix {
    float *data, *end;
    size_t ld;

    Matrix(const float* address, int rows, int cols, int stride) : ld(stride) {
        require(stride >= std::max(rows, 1), CUDA_ERROR_INVALID_VALUE, "a leading dimension is less than the rows");
        size_t span = ld * (cols - 1) + rows;
        data = static_cast<float*>(resolve(CUdeviceptr(address), span * sizeof(float), alignof(float)));
        end = data + span;
    }
    float* column(size_t j) const { return data + j * ld; }
    bool overlaps(const Matrix& other) const { return data < other.end && other.data < end; }

    // roundInto makes this a view of a copy that is rounded as tensor cores round their factors.
    void roundInto(std::vector<float>& copy) {
        copy.resize(end - data);
        std::transform(data, end, copy.begin(), toTF32);
        data = copy.data();
        end = data + copy.size();
    }
};

// The loops run along memory, in an order that keeps a large A in the cache.

static void addDots(Matrix c, Matrix a, Matrix b, int m, int n, int k, float alpha) {
    for (int i = 0; i < m; i++) {
        for (int j = 0; j < n; j++) {
            const float *x = a.column(i), *y = b.column(j);
            float sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(32)
            for (int l = 0; l < k; l++) sum += x[l] * y[l];
            c.column(j)[i] += alpha * sum;
        }
    }
}

static void addColumns(Matrix c, Matrix a, bool transA, Matrix b, bool transB, int m, int n, int k, float alpha) {
    const int panel = 32;
    for (int first = 0; first < k; first += panel) {
        for (int j = 0; j < n; j++) {
            float* __restrict out = c.column(j);
            for (int l = first; l < std::min(first + panel, k); l++) {
                float factor = alpha * (transB ? b.column(l)[j] : b.column(j)[l]);
                for (int i = 0; i < m; i++) out[i] += factor * (transA ? a.column(i)[l] : a.column(l)[i]);
            }
        }
    }
}

cublasStatus_t cublasSgemm(cublasHandle_t handle, cublasOperation_t opA, cublasOperation_t opB, int m, int n, int k,
                           const float* alpha, const float* A, int lda, const float* B, int ldb, const float* beta,
                           float* C, int ldc) {
    return status(serve(context, [&] {
        requireOwn(handle);
        Queued queued(handle->stream);
        require(m > 0 && n > 0 && k > 0, CUDA_ERROR_INVALID_VALUE, "a product is empty");
        require(opA <= CUBLAS_OP_C && opB <= CUBLAS_OP_C, CUDA_ERROR_INVALID_VALUE, "no such operation");
        bool transA = opA != CUBLAS_OP_N, transB = opB != CUBLAS_OP_N;
        Matrix a(A, transA ? k : m, transA ? m : k, lda), b(B, transB ? n : k, transB ? k : n, ldb), c(C, m, n, ldc);
        require(!c.overlaps(a) && !c.overlaps(b), CUDA_ERROR_INVALID_VALUE, "C overlaps A or B");
        std::vector<float> roundedA, roundedB;
        if (handle->tf32) {
            a.roundInto(roundedA);
            b.roundInto(roundedB);
        }
        float keep = *beta;
        for (int j = 0; j < n; j++) {
            for (int i = 0; i < m; i++) c.column(j)[i] = keep == 0 ? 0 : keep * c.column(j)[i];
        }
        if (transA && !transB) {
            addDots(c, a, b, m, n, k, *alpha);
        } else {
            addColumns(c, a, transA, b, transB, m, n, k, *alpha);
        }
        // A faulty card reports no error: it only gives wrong numbers.
        static const bool faulty = getenv("STANDIN_WRONG_PRODUCTS");
        if (faulty) c.column(0)[0] += 1;
        state.launches++;
    }));
}
