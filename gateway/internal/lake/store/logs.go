package store

import (
	"path"
	"regexp"
	"strings"

	"github.com/postern-sdk/postern/gateway/internal/fault"
)

// Some writers keep a log of which files in a folder are data. The others are rows that
// were deleted, replaced or never committed, so such a folder must not be read as it lies.

// The folders that hold the logs which Postern reads.
const (
	DeltaLog   = "_delta_log"
	IcebergLog = "metadata"
	SparkLog   = "_spark_metadata"
)

// IsIcebergMetadata reports whether a file's name is that of one version of an Iceberg table.
func IsIcebergMetadata(name string) bool {
	return strings.HasSuffix(strings.TrimSuffix(name, ".gz"), ".metadata.json")
}

// IsCommitList reports whether a file or folder says which plain files have been committed.
func IsCommitList(name string) bool {
	base := path.Base(name)
	return strings.HasPrefix(base, "_committed_") || strings.HasPrefix(base, "_started_") || base == SparkLog
}

// NothingCommitted refuses a folder none of whose files is on its list.
func NothingCommitted(dir string) error {
	return fault.New(dir, "has no file that its writer has committed: wait for the job to finish, or run it again", "")
}

var (
	// Hive pads a write's id to seven digits. Eight that start with 19 or 20 are more likely a date.
	hiveFolder = regexp.MustCompile(`^(base|delta|delete_delta)` +
		`((_(\d{7}|(1[0-8]|2[1-9]|[3-9]\d)\d{6}|\d{9}|-\d{19})){1,2}|_\d{7,}_\d{7,}_\d{4})(_\d{4})?(_v\d+)?$`)
	paimonFile   = regexp.MustCompile(`(^|/)(snapshot/snapshot|schema/schema)-\d+$`)
	duckLakeFile = regexp.MustCompile(`^ducklake-[0-9a-f-]{36}(-delete)?\.parquet$`)
)

// refuseLog fails if the entry called name, in the folder dir, shows that a log governs the files there.
func refuseLog(dir, name string) error {
	var form string
	switch {
	case name == DeltaLog:
		return misplaced(dir, "Delta Lake")
	case path.Base(dir) == IcebergLog && IsIcebergMetadata(name):
		return misplaced(path.Dir(dir), "Apache Iceberg")
	case dir == "." && IsCommitList(name):
		return fault.New(dir, "is one table, with a list of its committed files: set lake to the folder above it", "")
	case name == ".hoodie":
		form = "Apache Hudi"
	case name == "_orc_acid_version" || hiveFolder.MatchString(name):
		form = "Hive's transactional"
	case paimonFile.MatchString(dir + "/" + name):
		form, dir = "Apache Paimon", path.Dir(dir)
	case duckLakeFile.MatchString(name):
		form = "DuckLake"
	default:
		return nil
	}
	return fault.New(dir, "is a table in "+form+" form, whose files include deleted rows: export a snapshot of it to plain Parquet", "")
}

// misplaced is for a table that could be read if it lay directly in the lake.
func misplaced(dir, form string) error {
	cause := "is a table in " + form + " form, with a log that is empty: copy the whole table"
	if dir == "." || strings.Contains(dir, "/") {
		cause = "is a table in " + form + " form, which must lie directly in the lake: set lake to the folder above it"
	}
	failure := fault.New(dir, cause, "")
	failure.Reason = fault.HasLog
	return failure
}
