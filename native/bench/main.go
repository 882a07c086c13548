// Command bench times poisonlab beside NumPy, PyTorch, scikit-learn and its own first
// release, and prints a Markdown table. Every measurement has a process of its own, so
// that neither side's threads or memory disturb the other's.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"regexp"
	"strings"
)

func main() {
	var from sources
	flag.StringVar(&from.python, "python", "python3", "an interpreter that has requirements.txt installed")
	flag.StringVar(&from.binary, "binary", "poisonlab", "this version's command")
	flag.StringVar(&from.release, "release", "", "the first release's command")
	flag.StringVar(&from.data, "data", "", "a folder with the breast cancer, Adult and Enron files")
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
		err = compare(ctx, from, *only, where)
	}
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func compare(ctx context.Context, from sources, only string, where placement) error {
	hardware, err := where.describe()
	if err != nil {
		return err
	}
	chosen, err := choose(only, where)
	if err != nil {
		return err
	}
	r, err := newRunner(from, where)
	if err != nil {
		return err
	}
	defer r.close()
	versions, err := r.peer(ctx, task{Kind: "versions"})
	if err != nil {
		return err
	}
	fmt.Printf("%s; %s\n\n", hardware, versions.Note)
	return report(ctx, r, chosen)
}

// report prints the table, and under it what was skipped and which bounds were missed.
func report(ctx context.Context, r *runner, chosen []benchmark) error {
	fmt.Println(tableHead)
	var remarks []string
	var failures []error
	for _, b := range chosen {
		rows, err := b.run(ctx, r)
		if _, skipped := errors.AsType[absent](err); skipped {
			remarks = append(remarks, fmt.Sprintf("SKIPPED %s: %v", b.name, err))
			continue
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil { // the others took long enough to be worth finishing
			failures = append(failures, fmt.Errorf("%s: %w", b.name, err))
			continue
		}
		name := b.name
		for _, row := range rows {
			fmt.Println(row.markdown(name))
			name = ""
			if row.missed != "" {
				remarks = append(remarks, fmt.Sprintf("MISSED %s, %s: expected %s", b.name, row.work, row.missed))
			}
		}
	}
	if remarks != nil {
		fmt.Printf("\n%s\n", strings.Join(remarks, "\n"))
	}
	return errors.Join(failures...)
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
