package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"poisonlab/native/internal/datastore"
	"poisonlab/native/internal/devices"
	"poisonlab/native/internal/memory"
	"poisonlab/shared/chart"
	"poisonlab/shared/figure"
	"poisonlab/shared/report"
	"poisonlab/shared/tensor"
	"poisonlab/shared/tensor/devicetest"
)

// doctor examines this machine, and prints each finding as it is made.
type doctor struct {
	summary
	device, dataDir string
	quick           bool
}

func newDoctorCommand() *cobra.Command {
	d := new(doctor)
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check this machine's processor, cards and data sets",
		Long: `Doctor lists the processor, any NVIDIA driver and cards, and the data sets at hand.
On each device it then compares every operation with plain float64 arithmetic, and
times a few; on a card it does the same for products in tf32. The exit status is 1 if a device fails.`,
		Example: `  poisonlab doctor
  poisonlab-cuda doctor --device cuda:1 --quick`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := cmp.Or(checkDevice(d.device), checkDataDir(d.dataDir)); err != nil {
				return err
			}
			d.summary = newSummary(cmd.OutOrStdout())
			return d.examine(cmd.Context())
		},
	}
	cmd.Flags().StringVar(&d.device, "device", "", "check only `DEVICE`: cpu, cuda or cuda:N")
	cmd.Flags().BoolVar(&d.quick, "quick", false, "run the short check, and time nothing")
	cmd.Flags().StringVar(&d.dataDir, "data-dir", "", "look first in `DIR` for a named data set's files")
	return cmd
}

func (d *doctor) examine(ctx context.Context) error {
	d.text("poisonlab", fmt.Sprintf("%s, built with %s for %s/%s", version, runtime.Version(), runtime.GOOS, runtime.GOARCH))
	d.text("Processor", devices.Processor())
	if free := memory.Available(); free > 0 {
		d.text("Memory", figure.Bytes(free)+" available")
	}
	cards, driverFailure := d.listCards()
	d.listData(ctx)

	names := append([]string{"cpu"}, cards...)
	cases := devicetest.Cases()
	if d.device != "" {
		names = []string{d.device}
	}
	if d.quick {
		cases = devicetest.Short()
	}
	failures := []error{driverFailure}
	for _, name := range names {
		failures = append(failures, d.examineDevice(ctx, name, cases))
		if ctx.Err() != nil {
			return errors.New("interrupted")
		}
	}
	return errors.Join(failures...)
}

func (d *doctor) listCards() (names []string, err error) {
	driver, cards, err := devices.Cards()
	switch {
	case errors.Is(err, devices.ErrNoCUDA):
		d.text("CUDA", err.Error())
		return nil, nil
	case err != nil:
		return nil, err
	}
	d.text("CUDA", driver)
	for i, card := range cards {
		names = append(names, fmt.Sprint("cuda:", i))
		d.text(names[i], card)
	}
	return names, nil
}

func (d *doctor) listData(ctx context.Context) {
	fmt.Fprintln(d.out)
	for _, set := range (datastore.Store{Dir: d.dataDir}).List(ctx) {
		if set.Available {
			d.text(set.Name, set.Path)
		} else {
			d.text(set.Name, "not here: poisonlab data fetch "+set.Name)
		}
	}
}

func (d *doctor) examineDevice(ctx context.Context, name string, cases []devicetest.Case) error {
	device, release, err := devices.Open(name)
	if err != nil {
		return err
	}
	defer release()
	fmt.Fprintln(d.out)
	if err := d.checkAndTime(ctx, device, cases, "checks"); err != nil {
		return err
	}
	cores, hasCores := device.(tensor.TensorCores)
	if !hasCores {
		return nil
	}
	fmt.Fprintln(d.out)
	cores.AllowTF32(true)
	if !cores.TF32() {
		d.text(device.Name(), "has no tensor cores for tf32, so --precision changes nothing")
		return nil
	}
	return d.checkAndTime(ctx, device, devicetest.Products(cases), "checks of products in tf32")
}

func (d *doctor) checkAndTime(ctx context.Context, device tensor.Device, cases []devicetest.Case, what string) error {
	if err := d.checkArithmetic(ctx, device, cases, what); err != nil || d.quick {
		return err
	}
	const each = 100 * time.Millisecond
	timings, err := devicetest.Time(device, each)
	if err != nil {
		return fmt.Errorf("timing %s: %w", device.Name(), err)
	}
	table := &report.Table{Columns: []string{"Operation", "Time", "Rate"}}
	for _, t := range timings {
		table.Rows = append(table.Rows, []string{t.Name, chart.Number(1000*t.Each.Seconds()) + " ms", chart.Number(t.Rate) + " " + t.Unit})
	}
	fmt.Fprintln(d.out)
	d.table(table)
	return nil
}

func (d *doctor) checkArithmetic(ctx context.Context, device tensor.Device, cases []devicetest.Case, what string) error {
	const mostShown = 10
	began, failed := time.Now(), 0
	for _, c := range cases {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err := c.Check(device); err != nil {
			failed++
			if failed <= mostShown {
				d.text(device.Name(), "FAILED "+strings.TrimSpace(err.Error()))
			}
		}
		if err := device.Err(); err != nil {
			return err
		}
	}
	if failed > 0 {
		return fmt.Errorf("%s failed %d of %s %s: do not trust results from it", device.Name(), failed, figure.Count(len(cases)), what)
	}
	d.fact(report.Fact{Label: device.Name(), Value: "passed all " + figure.Count(len(cases)) + " " + what, Note: figure.Duration(time.Since(began).Seconds())})
	return nil
}
