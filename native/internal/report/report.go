// Package report is shared/report under its earlier path.
package report

import (
	"poisonlab/shared/report"

	"poisonlab/shared/words"
)

// The types of shared/report.
type (
	Page    = report.Page
	Section = report.Section
	Fact    = report.Fact
	Folded  = report.Folded
	Table   = report.Table
	Gallery = report.Gallery
)

// The functions of shared/report.
var (
	Run               = report.Run
	Sweep             = report.Sweep
	GalleryOf         = report.GalleryOf
	Headlines         = report.Headlines
	BracketHeadlines  = report.BracketHeadlines
	DefenseFacts      = report.DefenseFacts
	CeilingTone       = report.CeilingTone
	CeilingTable      = report.CeilingTable
	CeilingConditions = report.CeilingConditions
	GateFacts         = report.GateFacts
	DamageTable       = report.DamageTable
	RecoveryTable     = report.RecoveryTable
	SweepTable        = report.SweepTable
	SweepFinding      = words.SweepFinding
	SweepNotices      = report.SweepNotices
)
