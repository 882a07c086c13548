// Package jobs is a lab's durable state: its jobs and their logs, its owners and
// uploads, and the workers that run the jobs.
//
// River decides which worker goes next. Each of its jobs is a ticket for one
// turn at one of ours, whose record is the truth. A turn ends when the job does,
// gives way, or loses its worker; that raises the record's turn number, and every
// write by a worker first checks it. So a stale ticket or a worker that was given
// up for dead can change nothing, and no job finishes twice.
//
// A kind of job is a type with three methods; see kind. An audit shares its tasks
// out over the workers; see trials.go.
//
// Every write takes the next revision from one row, which puts all writes in one
// order on SQLite and PostgreSQL alike. Feed reads them back in that order.
//
// The state folder holds:
//
//	lab.db        the SQLite database, unless there is PostgreSQL
//	lab-ID        an empty file that ties the folder to its database
//	reserve       space for SQLite, for when the disk is full
//	runs/         the run folders of finished jobs
//	uploads/      one folder for each upload
//	work/         the checkpoints of unfinished jobs
package jobs
