package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"poisonlab/native/internal/jobs"
	"poisonlab/shared/figure"
	"poisonlab/shared/protocol"
)

const megabyte = 1e6

// limitFlags change those of an owner's limits that were given.
type limitFlags struct {
	flags               *pflag.FlagSet
	jobTime             time.Duration
	memoryMB, storageMB uint32
	active              uint16
}

// addLimitFlags shows the given limits as the defaults in the help.
func addLimitFlags(flags *pflag.FlagSet, shown protocol.Limits) *limitFlags {
	f := &limitFlags{flags: flags}
	flags.DurationVar(&f.jobTime, "job-time", time.Duration(shown.JobSeconds)*time.Second, "refuse a job that would take longer than this")
	flags.Uint32Var(&f.memoryMB, "job-memory-mb", uint32(shown.JobMemoryBytes/megabyte), "refuse a job that needs more than `N` MB")
	flags.Uint16Var(&f.active, "active-jobs", uint16(shown.ActiveJobs), "allow `N` jobs to be queued or running at once")
	flags.Uint32Var(&f.storageMB, "storage-mb", uint32(shown.StorageBytes/megabyte), "allow `N` MB of uploads and results")
	return f
}

func (f *limitFlags) check() error {
	if f.jobTime < 0 {
		return badInput("--job-time cannot be negative")
	}
	return nil
}

func (f *limitFlags) apply(owner *protocol.Identity) {
	if f.flags.Changed("job-time") {
		owner.Limits.JobSeconds = f.jobTime.Seconds()
	}
	if f.flags.Changed("job-memory-mb") {
		owner.Limits.JobMemoryBytes = int64(f.memoryMB) * megabyte
	}
	if f.flags.Changed("active-jobs") {
		owner.Limits.ActiveJobs = int(f.active)
	}
	if f.flags.Changed("storage-mb") {
		owner.Limits.StorageBytes = int64(f.storageMB) * megabyte
	}
}

// expiryFlag is --expires.
type expiryFlag struct {
	given bool
	when  time.Time
}

func addExpiryFlag(flags *pflag.FlagSet, byDefault string) *expiryFlag {
	f := new(expiryFlag)
	flags.Func("expires", "end the token `WHEN`: after a day such as 2030-06-30, in a time such as 120d or 3h, or never"+byDefault, func(text string) (err error) {
		f.given = true
		f.when, err = parseExpiry(text, time.Now())
		return err
	})
	return f
}

func (f *expiryFlag) apply(owner *protocol.Identity) {
	if f.given {
		owner.Expires = f.when
	}
}

// parseExpiry returns the zero time for never. A day lasts to its end, in now's zone.
func parseExpiry(text string, now time.Time) (time.Time, error) {
	if text == "never" {
		return time.Time{}, nil
	}
	when, err := readMoment(text, now)
	switch {
	case err != nil:
		return when, errors.New("give a day such as 2030-06-30, a time from now such as 120d or 3h, or never")
	case !when.After(now):
		return when, errors.New("that has passed: to end a token now, use poisonlab token revoke")
	case when.After(now.AddDate(100, 0, 0)):
		return when, errors.New("that is over a century away: say never")
	}
	return when.UTC(), nil
}

func readMoment(text string, now time.Time) (time.Time, error) {
	if day, err := time.ParseInLocation(time.DateOnly, text, now.Location()); err == nil {
		return day.AddDate(0, 0, 1), nil
	}
	if span, err := time.ParseDuration(text); err == nil {
		return now.Add(span), nil
	}
	if number, inDays := strings.CutSuffix(text, "d"); inDays {
		days, err := strconv.ParseUint(number, 10, 16)
		return now.AddDate(0, 0, int(days)), err
	}
	return time.Parse(time.RFC3339, text)
}

func newTokenSetCommand(state *labState) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set NAME...",
		Short: "Change limits or expiry; the token stays the same",
		Long: `Set changes what its flags name, and leaves the rest. 0 lifts a limit. A token that
has expired works again once --expires is later.`,
		Example: "  poisonlab token set ada --job-time 1h\n  poisonlab token set --expires 30d $(cat class.txt)",
		Args:    cobra.MinimumNArgs(1),
	}
	cmd.Flags().SortFlags = false
	limits := addLimitFlags(cmd.Flags(), protocol.Limits{})
	expiry := addExpiryFlag(cmd.Flags(), "")
	cmd.MarkFlagsOneRequired("job-time", "job-memory-mb", "active-jobs", "storage-mb", "expires")
	cmd.RunE = state.withQueue(false, func(cmd *cobra.Command, names []string, queue *jobs.Queue) error {
		if err := limits.check(); err != nil {
			return err
		}
		return queue.Owners.Change(cmd.Context(), names, func(owner *protocol.Identity) {
			limits.apply(owner)
			expiry.apply(owner)
		})
	})
	return cmd
}

func describeLimits(limits protocol.Limits) string {
	var parts []string
	add := func(isSet bool, text string) {
		if isSet {
			parts = append(parts, text)
		}
	}
	add(limits.JobSeconds > 0, figure.Duration(limits.JobSeconds)+" a job")
	add(limits.JobMemoryBytes > 0, figure.Bytes(limits.JobMemoryBytes)+" of memory")
	add(limits.ActiveJobs > 0, fmt.Sprintf("%d jobs at once", limits.ActiveJobs))
	add(limits.StorageBytes > 0, figure.Bytes(limits.StorageBytes)+" stored")
	return cmp.Or(strings.Join(parts, ", "), "none")
}
