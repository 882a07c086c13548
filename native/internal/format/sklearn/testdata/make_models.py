"""Write a made-up table, scikit-learn models fitted to it, and their own outputs on its first test rows.

Needs numpy, pandas, scikit-learn and joblib.
"""

import json
import os
import pickle
from pathlib import Path
from typing import Any

import joblib  # type: ignore[import-untyped, import-not-found]
import numpy as np
import pandas as pd
from sklearn import calibration, decomposition, ensemble, linear_model, model_selection, neural_network, svm
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, OneHotEncoder, RobustScaler, StandardScaler

NUMBERS = ["age", "income", "dose"]
CHECKED_ROWS = 4


def table(rows: int, seed: int) -> pd.DataFrame:
    """Has three labels: `left` with a rare class, `tier` with three classes, and the quantity `cost`."""
    random = np.random.default_rng(seed)
    z = random.normal(size=(rows, 3))
    plan = random.choice(["basic", "plus", "pro"], rows)
    score = z @ [1.6, -1.2, 0.8] + 0.8 * (plan == "basic") + 0.7 * random.logistic(size=rows)
    return pd.DataFrame(
        {
            "age": np.round(45 + 12 * z[:, 0]).astype(int),
            "income": np.round(40_000 + 9_000 * z[:, 1]).astype(int),
            "dose": np.round(2 + 0.5 * z[:, 2], 2),
            "plan": plan,
            "left": np.where(score > 3, "yes", "no"),
            "tier": np.digitize(z[:, 0] + z[:, 2] + 0.5 * random.normal(size=rows), [-0.6, 0.6]) + 1,
            "cost": np.round(score, 3),
        }
    )


def logistic(**settings: object) -> linear_model.LogisticRegression:
    return linear_model.LogisticRegression(tol=1e-10, max_iter=10_000, **settings)


def scaled(model: object) -> object:
    return make_pipeline(StandardScaler(), model)


def by_column(**encoding: object) -> object:
    numbers = make_pipeline(SimpleImputer(strategy="median"), StandardScaler())
    columns = make_column_transformer(
        (OneHotEncoder(**encoding), ["plan"]),
        (numbers, make_column_selector(pattern="age|income")),
        remainder="passthrough",
    )
    return make_pipeline(columns, logistic(class_weight="balanced"))


def readable() -> dict[str, tuple[str, Any]]:
    """Returns each model with its label."""
    search = model_selection.GridSearchCV(scaled(logistic()), {"logisticregression__C": [0.25]}, cv=2)
    chain = make_pipeline(RobustScaler(), StandardScaler(with_mean=False), MaxAbsScaler(), logistic())
    network = neural_network.MLPClassifier((6, 4), activation="tanh", learning_rate_init=0.02, random_state=0)
    return {
        "standard": ("left", scaled(logistic(C=0.5))),
        "balanced": ("left", make_pipeline(MinMaxScaler(), logistic(C=20, class_weight="balanced"))),
        "weighted": ("left", scaled(logistic(class_weight={"yes": 4}))),
        "three": ("tier", scaled(logistic(class_weight={3: 2.5, 1: 0.5}))),
        "unpenalised": ("left", scaled(logistic(C=np.inf, fit_intercept=False))),
        "stopped": ("left", linear_model.LogisticRegression(max_iter=5)),
        "chain": ("left", chain),
        "search": ("left", search),
        "validated": ("left", scaled(linear_model.LogisticRegressionCV(Cs=[2.0], cv=2, tol=1e-10, max_iter=1000))),
        "sparse": ("left", scaled(logistic(l1_ratio=1, solver="liblinear"))),
        "svc": ("left", scaled(svm.SVC(kernel="linear", C=0.3, tol=1e-8, class_weight="balanced"))),
        "linear-svc": ("left", scaled(svm.LinearSVC(C=0.1, tol=1e-10, intercept_scaling=1000))),
        "one-vs-rest": ("tier", scaled(svm.LinearSVC())),
        "sgd": ("left", scaled(linear_model.SGDClassifier("log_loss", alpha=0.01, random_state=0))),
        "ridge-classifier": ("left", scaled(linear_model.RidgeClassifier(alpha=30))),
        "ridge": ("cost", scaled(linear_model.Ridge(alpha=30))),
        "least-squares": ("cost", linear_model.LinearRegression()),
        "columns": ("left", by_column()),
        "drop-first": ("left", by_column(drop="first")),
        "network": ("left", scaled(network)),
    }


def refused() -> dict[str, Any]:
    return {
        "forest": ensemble.RandomForestClassifier(2, max_depth=2, random_state=0),
        "boosting": scaled(ensemble.HistGradientBoostingClassifier(max_iter=1, max_bins=4)),
        "kernel": svm.SVC(),
        "components": make_pipeline(decomposition.PCA(2), logistic()),
        "calibrated": calibration.CalibratedClassifierCV(scaled(logistic()), cv=2),
    }


def outputs(model: Any, rows: pd.DataFrame) -> np.ndarray:  # noqa: ANN401
    if hasattr(model, "decision_function"):
        return model.decision_function(rows)
    if hasattr(model, "predict_proba"):
        return np.diff(np.log(model.predict_proba(rows)))
    return model.predict(rows)


def main() -> None:
    train, test = table(300, 1), table(300, 2)
    train.to_csv("train.csv", index=False)
    test.to_csv("test.csv", index=False)
    expected = {}
    for name, (label, model) in readable().items():
        columns = [*NUMBERS, "plan"] if name in ("columns", "drop-first") else NUMBERS
        joblib.dump(model.fit(train[columns], train[label]), f"{name}.joblib", compress=3)
        expected[name] = outputs(model, test[columns][:CHECKED_ROWS]).ravel().tolist()
    Path("outputs.json").write_text(json.dumps(expected) + "\n")

    standard = joblib.load("standard.joblib")
    for name in ("plain.joblib", "plain.joblib.gz", "plain.joblib.bz2"):
        joblib.dump(standard, f"same/{name}")
    for protocol in (2, 5):
        Path(f"same/protocol{protocol}.pkl").write_bytes(pickle.dumps(standard, protocol))
    joblib.dump({"version": 3, "model": standard[1], "scaler": standard[0]}, "same/bundle.joblib")

    for name, model in refused().items():
        joblib.dump(model.fit(train[NUMBERS][:60], train["left"][:60]), f"refused/{name}.joblib", compress=3)
    joblib.dump(logistic(), "refused/unfitted.joblib")


if __name__ == "__main__":
    os.chdir(Path(__file__).parent)
    for folder in ("same", "refused"):
        os.makedirs(folder, exist_ok=True)
    main()
