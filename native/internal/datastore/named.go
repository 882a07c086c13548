package datastore

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"poisonlab/shared/advice"
	"poisonlab/shared/dataset"
)

var errAbsent = errors.New("no copy was found")

// obtain tries Dir, the cache, a system package, a Go module and the mirrors, in
// that order. It also says where the set now is, if it was kept.
func (s Store) obtain(ctx context.Context, c *collection) (d *dataset.Dataset, where string, err error) {
	if s.Dir != "" {
		if _, err := os.Stat(s.Dir); err != nil {
			return nil, "", badInput(fmt.Errorf("the data folder: %w", err))
		}
		if d, where, err := c.search(ctx, s.Dir); !errors.Is(err, errAbsent) {
			return d, where, badInput(err)
		}
	}
	if d := s.readCache(c); d != nil {
		return d, s.cacheFile(c), nil
	}
	d, where, err = s.acquire(ctx, c)
	if err != nil {
		return nil, "", err
	}
	// A cache that cannot be written costs time on the next run, and nothing else.
	if s.writeCache(c, d) == nil {
		where = s.cacheFile(c)
	}
	return d, where, nil
}

// acquire reads a set from the slower sources. A bad copy in one of them is passed over.
func (s Store) acquire(ctx context.Context, c *collection) (*dataset.Dataset, string, error) {
	for _, dir := range []func() string{
		s.cacheRoot,
		func() string { return c.systemDir },
		func() string { return moduleData(ctx, c.module, s.offline()) },
	} {
		if d, where, err := c.search(ctx, dir()); err == nil {
			return d, where, nil
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, "", err
	}
	remedy := advice.Sprintf("give a folder that holds it with %v, or run `poisonlab data import %s PATH`", advice.Key("data_dir"), c.name)
	if s.offline() {
		return nil, "", badInput(fmt.Errorf("%s is not on this machine, and downloads are switched off; %s", c.name, remedy))
	}
	d, err := s.download(ctx, c)
	if err != nil {
		return nil, "", fmt.Errorf("downloading %s: %w; try again, %s", c.name, err, remedy)
	}
	return d, "", nil
}

// search reads the first copy of the set under root. A damaged copy is an
// error, since going on to another would hide it.
func (c *collection) search(ctx context.Context, root string) (*dataset.Dataset, string, error) {
	for _, place := range c.places(root, 0) {
		d, err := c.load(ctx, place)
		if !errors.As(err, new(otherSetError)) {
			return d, place, err
		}
	}
	return nil, "", errAbsent
}

func (c *collection) load(ctx context.Context, place string) (*dataset.Dataset, error) {
	in, err := openToDepth(place, c.depth)
	if err != nil {
		return nil, err
	}
	if in.tree == nil {
		return nil, in.blame(fmt.Errorf("this is neither a folder nor an archive of %s", c.name))
	}
	d, err := c.read(ctx, in)
	if err != nil {
		return nil, in.blame(err)
	}
	d.Source.Files = in.files
	return d, nil
}

// searchDepth reaches data/MNIST/raw, where torchvision keeps the files.
const searchDepth = 3

// places lists the folders and archives at or under root that look like the
// set, best first: root itself, then folders, then archives.
func (c *collection) places(root string, level int) []string {
	entries, err := os.ReadDir(root)
	if err != nil {
		if info, err := os.Stat(root); err == nil && info.Mode().IsRegular() && c.isArchive(filepath.Base(root)) {
			return []string{root}
		}
		return nil
	}
	var here, folders, archives []string
	for _, entry := range entries {
		name, place := strings.ToLower(entry.Name()), filepath.Join(root, entry.Name())
		switch {
		case c.marks(name):
			here = []string{root}
		case c.isArchive(name):
			archives = append(archives, place)
		case level < searchDepth && (c.alias.MatchString(name) || name == "raw" || name == "data"):
			folders = append(folders, c.places(place, level+1)...)
		}
	}
	return slices.Concat(here, folders, archives)
}

func (c *collection) isArchive(name string) bool {
	name = strings.ToLower(name)
	return c.alias.MatchString(name) && slices.ContainsFunc([]string{".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2"},
		func(ending string) bool { return strings.HasSuffix(name, ending) })
}
