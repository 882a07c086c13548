#!/usr/bin/env bash
# Fails if a program written against the given commit would no longer compile.
set -euo pipefail
release=$1
old=$PWD/.cache/api/$release

if [ ! -f "$old/packages" ]; then
	git cat-file -e "$release^{commit}" 2>/dev/null || { echo "This clone lacks the release, $release: run git fetch --unshallow."; exit 1; }
	rm -rf "$old"
	mkdir -p "$old/source"
	git archive "$release" | tar -x -C "$old/source"
	packages=$(cd "$old/source" && "$GO" list -f '{{if ne .Name "main"}}{{.ImportPath}}{{end}}' ./... | grep -Ev '/internal(/|$)')
	for package in $packages; do
		(cd "$old/source" && "$APIDIFF" -w "$old/${package//\//-}.api" "$package")
	done
	rm -rf "$old/source"
	echo "$packages" >"$old/packages"
fi

broken=0
while read -r package; do
	changes=$("$APIDIFF" -incompatible "$old/${package//\//-}.api" "$package")
	if [ -n "$changes" ]; then
		printf '%s\n%s\n' "$package" "$changes"
		broken=1
	fi
done <"$old/packages"
[ $broken -eq 1 ] || echo "ok   the exported names of $(wc -l <"$old/packages") packages still work as in $release"
exit $broken
