"""Write one matrix in each layout, and as LIBSVM. Run it in this folder, with SciPy and scikit-learn."""

import numpy as np
import scipy.sparse
from sklearn.datasets import dump_svmlight_file

random = np.random.default_rng(0)
# Some places come twice, and the last is taken so that LIBSVM knows the width.
rows, columns = np.append(random.integers(0, 20, 50), [19, 19]), np.append(random.integers(0, 15, 50), [14, 14])
x = scipy.sparse.coo_matrix((random.integers(1, 9, 52), (rows, columns)))
y = np.arange(20) % 2
for layout in ("coo", "csr", "csc", "dia"):
    scipy.sparse.save_npz(f"{layout}.npz", x.asformat(layout, copy=True))
np.save("labels.npy", y)
np.savez_compressed("dense.npz", x=x.toarray().astype(np.uint8), y=y)
dump_svmlight_file(x.tocsr(), y, "counts.svm", zero_based=False)
