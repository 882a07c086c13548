# The commit of the release whose exported Go names must keep working.
API_RELEASE ?= 79bcc81
APIDIFF     ?= apidiff

.PHONY: lint-api

lint-api: ## hold the exported Go names to the release's (needs apidiff, and git's history)
	GO='$(GO)' APIDIFF='$(APIDIFF)' bash native/internal/layout/apidiff.sh $(API_RELEASE)
