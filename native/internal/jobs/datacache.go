package jobs

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"poisonlab/shared/dataset"
)

type dataKey struct {
	data, options string
	// The loss says whether labels are classes or numbers, and the seed draws the split.
	loss string
	seed uint64
}

// The cache always keeps the last set, and others while it is within these bounds.
const (
	cachedSets  = 8
	cachedBytes = 512 << 20
)

// dataCache keeps the data sets that were used last, so that forecasts and
// turns need not read them again. The zero value is ready to use.
type dataCache struct {
	mu   sync.Mutex
	sets []*cachedSet // the latest first
}

type cachedSet struct {
	key     dataKey
	loading chan struct{} // holds a value while somebody reads or sets data
	data    *dataset.Dataset
	bytes   int // guarded by the cache's lock
}

func (c *dataCache) get(ctx context.Context, key dataKey, load func() (*dataset.Dataset, error)) (*dataset.Dataset, error) {
	set := c.touch(key)
	select {
	case set.loading <- struct{}{}:
		defer func() { <-set.loading }()
	case <-ctx.Done():
		return nil, fmt.Errorf("waiting for %s: %w", key.data, ctx.Err())
	}
	if set.data == nil {
		data, err := load()
		if err != nil {
			return nil, err
		}
		set.data = data
		c.weigh(set)
	}
	return set.data, nil
}

func (c *dataCache) touch(key dataKey) *cachedSet {
	c.mu.Lock()
	defer c.mu.Unlock()
	set := &cachedSet{key: key, loading: make(chan struct{}, 1)}
	if i := slices.IndexFunc(c.sets, func(s *cachedSet) bool { return s.key == key }); i >= 0 {
		set = c.sets[i]
		c.sets = slices.Delete(c.sets, i, i+1)
	}
	c.sets = slices.Insert(c.sets, 0, set)
	c.trim()
	return set
}

func (c *dataCache) weigh(set *cachedSet) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, points := range []dataset.Points{set.data.Train, set.data.Test} {
		set.bytes += int(points.Bytes())
	}
	c.trim()
}

func (c *dataCache) trim() {
	total := 0
	for i, set := range c.sets {
		total += set.bytes
		if i >= cachedSets || i > 0 && total > cachedBytes {
			c.sets = slices.Delete(c.sets, i, len(c.sets))
			return
		}
	}
}
