// Command bench times poisonlab beside NumPy, PyTorch and scikit-learn, and prints
// the ratios. Every measurement has a process of its own, so that neither side's
// threads or memory disturb the other's.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"regexp"
)

func main() {
	python := flag.String("python", "python3", "an interpreter that has requirements.txt installed")
	only := flag.String("only", "", "a regular expression that selects benchmarks by name")
	child := flag.String("measure", "", "measure one task, given as JSON, in this process")
	var where placement
	where.addFlags(flag.CommandLine)
	flag.Parse()
	log.SetFlags(0)
	log.SetPrefix("bench: ")

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	var err error
	if *child != "" {
		err = serve(ctx, *child)
	} else {
		err = compare(ctx, *python, *only, where)
	}
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func compare(ctx context.Context, python, only string, where placement) error {
	hardware, err := where.describe()
	if err != nil {
		return err
	}
	chosen, err := choose(only, where)
	if err != nil {
		return err
	}
	r, err := newRunner(python)
	if err != nil {
		return err
	}
	defer r.close()
	r.placement = where
	versions, err := r.peer(ctx, task{Kind: "versions"})
	if err != nil {
		return err
	}
	fmt.Printf("%s; %s\n\n", hardware, versions.Note)
	fmt.Println(row{"", "poisonlab", "peer", "ratio", "goal", ""})
	for _, b := range chosen {
		rows, err := b.run(ctx, r)
		if err != nil {
			return fmt.Errorf("%s: %w", b.name, err)
		}
		for _, row := range rows {
			fmt.Println(row)
		}
	}
	return nil
}

func choose(only string, where placement) ([]benchmark, error) {
	pattern, err := regexp.Compile(only)
	if err != nil {
		return nil, err
	}
	var chosen []benchmark
	var names []string
	for _, b := range benchmarks {
		if !where.suits(b.name) {
			continue
		}
		names = append(names, b.name)
		if pattern.MatchString(b.name) {
			chosen = append(chosen, b)
		}
	}
	if chosen == nil {
		return nil, fmt.Errorf("%q matches none of %v", only, names)
	}
	return chosen, nil
}
