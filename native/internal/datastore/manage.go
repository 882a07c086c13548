package datastore

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
)

// Set describes a named data set that has files behind it.
type Set struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	// Available says that a copy is on this machine, at Path. It has not been checked.
	Available bool   `json:"available"`
	Path      string `json:"path,omitempty"`
}

// List returns the named sets, without using the network.
func (s Store) List(ctx context.Context) []Set {
	sets := make([]Set, len(namedSets))
	for i, set := range namedSets {
		path := s.locate(ctx, set.from)
		sets[i] = Set{Name: set.name, Description: set.about, Available: path != "", Path: path}
	}
	return sets
}

func (s Store) locate(ctx context.Context, c *collection) string {
	if place := c.firstPlace(s.Dir); place != "" {
		return place
	}
	if _, err := os.Stat(s.cacheFile(c)); err == nil {
		return s.cacheFile(c)
	}
	for _, dir := range []string{s.cacheRoot(), c.systemDir} {
		if place := c.firstPlace(dir); place != "" {
			return place
		}
	}
	return moduleData(ctx, c.module, true)
}

// firstPlace passes over the sets that share the names of this one's files.
func (c *collection) firstPlace(root string) string {
	for _, place := range c.places(root, 0) {
		if !c.isTwinAt(place) {
			return place
		}
	}
	return ""
}

// Fetch makes a named set available and checks that it reads. It returns the
// set, and the path from which later runs will read it.
func (s Store) Fetch(ctx context.Context, name string) (*dataset.Dataset, string, error) {
	set, err := mustBeNamed(name)
	if err != nil {
		return nil, "", err
	}
	d, where, err := s.obtain(ctx, set.from)
	if err == nil && where == "" {
		where, err = s.cacheFile(set.from), s.writeCache(set.from, d)
	}
	if err != nil {
		return nil, "", err
	}
	return set.finish(d), where, nil
}

// Import reads a copy of a named set from a folder or an archive, and keeps it
// in the cache in place of any other. An empty name is taken from the files. It
// returns what Fetch does.
func (s Store) Import(ctx context.Context, name, path string) (*dataset.Dataset, string, error) {
	if name == "" {
		var err error
		name, err = recognize(path)
		if err != nil {
			return nil, "", badInput(err)
		}
	}
	set, err := mustBeNamed(name)
	if err != nil {
		return nil, "", err
	}
	d, _, err := set.from.search(ctx, path)
	if errors.Is(err, errAbsent) {
		d, err = set.from.load(ctx, path)
	}
	if err != nil {
		return nil, "", badInput(err)
	}
	if err := s.writeCache(set.from, d); err != nil {
		return nil, "", fmt.Errorf("writing to the cache: %w", err)
	}
	return set.finish(d), s.cacheFile(set.from), nil
}

func recognize(path string) (string, error) {
	in, err := openToDepth(path, 2)
	if err != nil {
		return "", err
	}
	var names []string
	for _, set := range namedSets {
		if set.keep == nil && set.from.isIn(in) && !set.from.isTwinAt(path) {
			names = append(names, set.name)
		}
	}
	if len(names) != 1 {
		return "", in.blame(advice.Errorf("say which set this is, one of %s; your own data needs no import: give its path to %v", setNames(), advice.Key("data")))
	}
	return names[0], nil
}

func mustBeNamed(name string) (namedSet, error) {
	set, ok := findNamed(name)
	if !ok {
		return set, badInput(fmt.Errorf("%q is not a data set with files; those are %s", name, setNames()))
	}
	return set, nil
}

func setNames() string {
	names := make([]string, len(namedSets))
	for i, set := range namedSets {
		names[i] = set.name
	}
	return strings.Join(names, ", ")
}
