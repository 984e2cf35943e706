package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/postern-sdk/postern/sdk"
	"github.com/postern-sdk/postern/sdk/internal/workspace"
	"github.com/postern-sdk/postern/sdk/mcp"
)

// serving holds the flags of serve.
type serving struct {
	address, certFile, keyFile string
	messageKB                  int
	options                    mcp.Options
}

func serveVerb(g *globals) *cobra.Command {
	var s serving
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Serve the tools to an MCP client, on stdio or over HTTP",
		Long: "Serve list_tables, query and run_code over the Model Context Protocol.\n\n" +
			"On stdio the token comes from POSTERN_TOKEN or --token-file, which is read again on every call.\n" +
			"With --http each request to /mcp brings its own, as a bearer token. /healthz and /metrics need none.\n" +
			"If postern.toml has [inbox], the inbox is served too.\n" +
			"SIGTERM, or the end of stdin, waits for calls and sealed runs. A second signal does not.",
		Example: "  postern serve --token-file .postern/analyst.token\n  postern serve --http :8080",
		Args:    noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := s.check(cmd); err != nil {
				return err
			}
			// A client that quits closes stderr too, and a line logged there must not end the drain.
			signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
			s.options.Version, _, _ = strings.Cut(version(), " ")
			s.options.MessageBytes = s.messageKB << 10
			s.options.Logger = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
			if s.address != "" {
				return s.overHTTP(cmd, g)
			}
			return s.overStdio(cmd, g)
		},
	}
	cmd.Flags().StringVar(&s.address, "http", "", "serve HTTP at `ADDR`: :8080 is loopback only, 0.0.0.0:8080 is every interface")
	cmd.Flags().StringVar(&s.certFile, "tls-cert", "", "serve HTTPS with the PEM certificate in `FILE`")
	cmd.Flags().StringVar(&s.keyFile, "tls-key", "", "the certificate's PEM key, in `FILE`")
	cmd.Flags().StringArrayVar(&s.options.Hosts, "allow-host", nil, "accept `NAME` in the Host header, as a proxy sends it; repeat for several")
	cmd.Flags().IntVar(&s.options.Rate, "rate", 200, "allow each principal `N` HTTP requests a second")
	cmd.Flags().IntVar(&s.messageKB, "max-message-kb", 4096, "refuse a request of more than `N` KiB")
	return cmd
}

func (s *serving) check(cmd *cobra.Command) error {
	const most = 1 << 20
	given := cmd.Flags().Changed
	for _, flag := range []string{"tls-cert", "tls-key", "allow-host", "rate"} {
		if given(flag) && !given("http") {
			return usagef("--%s is for HTTP; add --http ADDR", flag)
		}
	}
	switch {
	case s.options.Rate < 1 || s.options.Rate > most || s.messageKB < 1 || s.messageKB > most:
		return usagef("--rate and --max-message-kb must be from 1 to %d", most)
	case (given("tls-cert") || given("tls-key")) && (s.certFile == "" || s.keyFile == ""):
		return usagef("--tls-cert and --tls-key go together, and each names a file")
	case !given("http"):
		return nil
	case given("token-file"):
		return usagef("--token-file is for stdio; over HTTP each caller sends its own token")
	}
	host, port, err := net.SplitHostPort(s.address)
	if err != nil && s.address != "" && strings.Trim(s.address, "0123456789") == "" {
		port, err = s.address, nil
	}
	if err != nil {
		return usagef("--http %q is not HOST:PORT; write it as in :8080 or 127.0.0.1:8080", s.address)
	}
	if host == "" { // which to net.Listen means every interface
		host = "127.0.0.1"
	}
	s.address = net.JoinHostPort(host, port)
	return nil
}

// withClient runs serve while the sandbox gets ready and the inbox is served, and then waits for sealed runs.
func (s *serving) withClient(cmd *cobra.Command, g *globals, serve func(*sdk.Client) error) error {
	return g.withRuns(cmd, func(client *sdk.Client, settings *workspace.Settings) error {
		var beside sync.WaitGroup
		defer beside.Wait()
		ctx, cancel := context.WithCancel(cmd.Context())
		defer cancel()
		beside.Go(func() {
			if err := client.PrepareSandbox(ctx); err != nil && ctx.Err() == nil {
				s.options.Logger.Warn("the sandbox cannot start, so run_code may fail", "cause", err)
			}
		})
		if host := newInboxHost(settings); host.On {
			cmd.PrintErr(host.warning())
			beside.Go(func() { host.serveInTurn(ctx, client, s.options.Logger) })
		}
		return serve(client)
	})
}

func (s *serving) overStdio(cmd *cobra.Command, g *globals) error {
	out, err := takeStdout()
	if err != nil {
		return fmt.Errorf("cannot keep stdout for the client: %w", err)
	}
	defer out.Close()
	return s.withClient(cmd, g, func(client *sdk.Client) error {
		if _, err := g.token(); err != nil {
			cmd.PrintErrln("postern: every call will be refused for now:", errorText(err))
		}
		if term.IsTerminal(int(os.Stdin.Fd())) {
			cmd.PrintErrln("Waiting for an MCP client's messages on stdin. Ctrl-C stops.")
		}
		return mcp.ServeStdio(cmd.Context(), client, g.token, cmd.InOrStdin(), out, s.options)
	})
}

func (s *serving) overHTTP(cmd *cobra.Command, g *globals) error {
	server := &http.Server{
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: time.Minute, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 128 << 10,
		ErrorLog: slog.NewLogLogger(s.options.Logger.Handler(), slog.LevelWarn),
	}
	scheme, serve := "http", server.Serve
	if s.certFile != "" {
		certificate, err := tls.LoadX509KeyPair(s.certFile, s.keyFile)
		if err != nil {
			return fmt.Errorf("cannot use --tls-cert and --tls-key: %w", err)
		}
		server.TLSConfig = &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
		scheme, serve = "https", func(l net.Listener) error { return server.ServeTLS(l, "", "") }
	}
	return s.withClient(cmd, g, func(client *sdk.Client) error {
		listener, err := net.Listen("tcp", s.address)
		if err != nil {
			return fmt.Errorf("%w; name another address with --http", err)
		}
		cmd.PrintErr(banner(scheme, listener.Addr().(*net.TCPAddr)))
		server.Handler = mcp.Handler(client, s.options)
		failed := make(chan error, 1)
		go func() { failed <- serve(listener) }()
		select {
		case err = <-failed:
		case <-cmd.Context().Done():
			cmd.PrintErrln("Waiting for calls and sealed runs to end.")
		}
		return errors.Join(err, server.Shutdown(context.WithoutCancel(cmd.Context())))
	})
}

func banner(scheme string, address *net.TCPAddr) string {
	return fmt.Sprintf("Serving MCP at %s://%s/mcp\n", scheme, address) + when(scheme == "http" && !address.IP.IsLoopback(),
		"WARNING: OTHER MACHINES CAN REACH THIS ADDRESS, AND THERE IS NO TLS.\n"+
			"WARNING: Anyone on the network can read tokens and results, and use the tokens.\n"+
			"WARNING: Give --tls-cert and --tls-key, or listen on loopback behind a proxy that has TLS.\n")
}
