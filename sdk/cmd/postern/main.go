// Postern lets an LLM agent work on a data lake without being trusted.
//
// Run `postern help` for its verbs. Results go to stdout and everything else to
// stderr. The exit code is 0 for done, 1 for failed, 2 for wrong usage and 3 for
// refused.
package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"unicode"

	"github.com/spf13/cobra"
	encoding "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// verbs is in the order that help shows.
var verbs = []func(*globals) *cobra.Command{
	demoVerb,
	initVerb,
	checkVerb,
	acceptVerb,
	tablesVerb,
	queryVerb,
	explainVerb,
	runVerb,
	serveVerb,
	inboxVerb,
	runsVerb,
	tokenVerb,
	keyVerb,
	auditVerb,
	sandboxVerb,
	versionVerb,
}

const (
	exitFailed  = 1
	exitUsage   = 2
	exitRefused = 3
)

func main() {
	// With a heap of a few megabytes, an export spends a fifth of its time collecting garbage.
	// These bytes make collections rarer. They are never touched, and so take no memory.
	defer runtime.KeepAlive(make([]byte, 16<<20))

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // the first signal asks the verb to finish; a second ends the process
	root := newRoot()
	root.SetArgs(shieldComments(os.Args[1:]))
	os.Exit(execute(ctx, root))
}

// sqlComment matches no flag: a flag's name has no space or line break in it.
var sqlComment = regexp.MustCompile(`^--[^=\s]*\s`)

// shieldComments keeps SQL that starts with a comment from being taken for a flag.
func shieldComments(args []string) []string {
	for i, arg := range args {
		if sqlComment.MatchString(arg) {
			args[i] = " " + arg
		}
	}
	return args
}

// globals holds the flags that every verb takes.
type globals struct {
	dir       string // the workspace
	tokenFile string
}

// stateDir is the workspace's private folder.
func (g *globals) stateDir() string { return filepath.Join(g.dir, ".postern") }

func newRoot() *cobra.Command {
	cobra.EnableCommandSorting = false
	g := new(globals)
	root := &cobra.Command{
		Use:   "postern",
		Short: "Let an LLM agent work on a data lake without being trusted",
		Long: "Postern lets an LLM agent work on a data lake without being trusted.\n\n" +
			"The token comes from POSTERN_TOKEN or --token-file, never from an argument.\n" +
			"Exit codes: 0 done, 1 failed, 2 wrong usage, 3 refused.",
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("postern {{.Version}}\n")
	root.PersistentFlags().StringVarP(&g.dir, "workspace", "C", ".", "use the workspace in `DIR`")
	root.PersistentFlags().StringVar(&g.tokenFile, "token-file", "", "read the token from `FILE` instead of POSTERN_TOKEN")
	cobra.CheckErr(root.MarkPersistentFlagDirname("workspace"))
	for _, verb := range verbs {
		root.AddCommand(verb(g))
	}
	return root
}

// execute runs the command line, reports any error and returns the exit code.
func execute(ctx context.Context, root *cobra.Command) int {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	started := false
	prepare(root, &started)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	fmt.Fprintln(root.ErrOrStderr(), "postern:", errorText(err))
	// Cobra's own errors have no type, but all of them come before the verb starts.
	if !started || errors.As(err, new(usageError)) {
		fmt.Fprintf(root.ErrOrStderr(), "Run `%s --help` for usage.\n", cmd.CommandPath())
		return exitUsage
	}
	if isRefusal(err) {
		return exitRefused
	}
	return exitFailed
}

// prepare makes every verb note that it has started, and makes a missing or
// unknown verb an error. Cobra would print help and exit with 0.
func prepare(cmd *cobra.Command, started *bool) {
	switch {
	case cmd.Name() == "help":
		cmd.Args = func(_ *cobra.Command, args []string) error {
			topic, rest, _ := cmd.Root().Find(args) // what it could not find is in rest
			return noArgs(topic, rest)
		}
	case !cmd.Runnable():
		cmd.Args = noArgs
		cmd.RunE = func(*cobra.Command, []string) error {
			fmt.Fprintln(cmd.ErrOrStderr(), cmd.UsageString())
			return usagef("name one of the verbs above")
		}
	}
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			return run(cmd, args)
		}
	}
	for _, sub := range cmd.Commands() {
		prepare(sub, started)
	}
}

// noArgs is for a verb that takes no arguments but its own sub-verbs.
func noArgs(cmd *cobra.Command, args []string) error {
	switch {
	case len(args) == 0:
		return nil
	case tokenLike.MatchString(args[0]):
		return usagef("a token is never an argument, which other users can see; set POSTERN_TOKEN or give --token-file")
	case !cmd.HasSubCommands():
		return usagef("`%s` takes no arguments, and got %q", cmd.CommandPath(), args[0])
	}
	for _, group := range cmd.Commands() {
		if sub, _, _ := group.Find(args[:1]); sub != group {
			return usagef("unknown verb %q; did you mean `%s`?", args[0], sub.CommandPath())
		}
	}
	cmd.SuggestionsMinimumDistance = 2
	if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
		return usagef("unknown verb %q; did you mean %q?", args[0], near[0])
	}
	return usagef("unknown verb %q", args[0])
}

// exactly is for a verb that takes one argument for each of names.
func exactly(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < len(names) {
			return usagef("`%s` needs %s", cmd.CommandPath(), strings.Join(names[len(args):], " "))
		} else if len(args) > len(names) {
			return usagef("`%s` takes %s, and got %d arguments; put quotes round one that has spaces",
				cmd.CommandPath(), strings.Join(names, " "), len(args))
		}
		return nil
	}
}

// A usageError gives exit code 2.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// A refusedError gives exit code 3, as does any other error that says it is a refusal.
type refusedError struct{ error }

func (refusedError) Refused() bool { return true }

func refusedf(format string, args ...any) error { return refusedError{fmt.Errorf(format, args...)} }

// isRefusal looks at the whole chain. errors.As would stop at the first value
// with the method, even one that returns false.
func isRefusal(err error) bool {
	if r, ok := err.(interface{ Refused() bool }); ok && r.Refused() {
		return true
	}
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, err := range joined.Unwrap() {
			if isRefusal(err) {
				return true
			}
		}
	}
	return err != nil && isRefusal(errors.Unwrap(err))
}

// tokenLike is longer than a token's id, and shorter than any token.
var tokenLike = regexp.MustCompile(`[A-Za-z0-9_-]{200,}={0,2}`)

// errorText is err for a terminal. A token that was given in the wrong place is
// left out, and later lines are indented so that none can pass for a new message.
func errorText(err error) string {
	lines := strings.Split(strings.TrimSpace(tokenLike.ReplaceAllString(err.Error(), "[token]")), "\n")
	for i, line := range lines {
		lines[i] = printable(line)
	}
	return strings.Join(lines, "\n  ")
}

// printable escapes each character that a terminal would act on or hide.
func printable(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}

// maxTokenFile is far above any token, even in UTF-16.
const maxTokenFile = 1 << 20

// token returns the caller's token: from --token-file if that is given, else
// from POSTERN_TOKEN. Every error is a refusal.
func (g *globals) token() (string, error) {
	if g.tokenFile == "" {
		return parseToken([]byte(os.Getenv("POSTERN_TOKEN")))
	}
	file, err := os.Open(g.tokenFile)
	if err != nil {
		return "", refusedf("cannot read the token: %w", err)
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxTokenFile))
	if err != nil {
		return "", refusedf("cannot read the token: %w", err)
	}
	tok, err := parseToken(data)
	if err != nil {
		return "", fmt.Errorf("%s is empty: %w", g.tokenFile, err)
	}
	return tok, nil
}

// parseToken drops what editors and shells put round a token.
func parseToken(data []byte) (string, error) {
	// A token is ASCII, so UTF-16 with no mark is the token with NULs between.
	data = bytes.TrimSpace(bytes.ReplaceAll(decodeText(data), []byte{0}, nil))
	if len(data) == 0 {
		return "", refusedf("no token; set POSTERN_TOKEN or give --token-file (`postern token mint PRINCIPAL` makes one)")
	}
	return string(data), nil
}

// decodeText obeys and drops a byte-order mark. PowerShell's > writes UTF-16.
func decodeText(data []byte) []byte {
	if text, _, err := transform.Bytes(encoding.BOMOverride(transform.Nop), data); err == nil {
		return text
	}
	return data
}
