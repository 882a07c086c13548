SKLEARN_PYTHON ?= python3

.PHONY: test-python

test-python: ## run the scikit-learn example of docs/python.md (needs numpy, pandas and scikit-learn)
	$(GO) build -ldflags '-s -w' -o .cache/python/poisonlab ./native/cmd/poisonlab
	$(SKLEARN_PYTHON) native/internal/pythondoc/check.py docs/python.md .cache/python
