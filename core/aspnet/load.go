package aspnet

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	formsauth "github.com/formsauth/formsauth/core"
)

// Limits on what Load reads.
const (
	maxFileSize     = 2 << 20
	maxTotalSize    = 16 << 20
	maxElementDepth = 64
	maxAttributes   = 256
	maxFolderDepth  = 64
	maxFolders      = 100_000
	maxRules        = 10_000
)

// A Site is what [Load] found in an ASP.NET site's configuration.
type Site struct {
	// Config is ready for [formsauth.New]. Add what a web.config cannot say,
	// such as TrustedOrigins, CheckAccount and Sessions.
	Config formsauth.Config

	// Codec is Config.Codec, for [Migrate] and [Codec.Diagnose].
	Codec *Codec

	// SessionTimeout is that of <sessionState>, or zero if its mode is Off. The
	// contents of ASP.NET's sessions are not shared.
	SessionTimeout time.Duration

	// Warnings tell, with file and line, where the Go app may act otherwise
	// than the site, of closed paths and of weak algorithms. Log them at start-up.
	Warnings []string

	// PasswordAlgorithm is what the site's membership provider hashes with, for
	// [PasswordHash]. It is empty if <membership> cannot be read.
	PasswordAlgorithm string
}

// Load reads a site's Web.config, the files that it names in configSource, and
// the web.config files of all folders below it. The path is that of the file or
// of its folder. Parent files, such as machine.config, are not read.
//
// A site that ASP.NET runs loads, if its keys are in the file. A value that
// cannot be used gets the nearest safe meaning, and a path whose rules cannot be
// followed is closed to everyone. Each gives one of [Site.Warnings].
//
// Errors are for keys and ticket formats that cannot be used, for a root file
// that is damaged, and for a <deny> in it that would be skipped. They give the
// file, the line and the fix, and never a key.
//
// A file may have 2 MiB, in elements 64 deep with 256 attributes each, and
// folders may be 64 deep. A site may have 16 MiB of such files, 10,000 rules and
// 100,000 folders.
func Load(path string, opts Options) (*Site, error) {
	site, err := load(path, opts)
	if err != nil {
		return nil, fmt.Errorf("aspnet: %w", err)
	}
	return site, nil
}

// A loader gathers a site's sections, file by file.
type loader struct {
	opts     Options
	appPath  string // "" or "/shop"
	site     Site
	warnings []string
	guards   []guard
	closures []closure
	declared map[string]bool // the site's own sections

	bytes, folders, rules int // counted against the limits
	warnedOfRoles         bool
	inheritsDomain        bool      // the cookie's domain is that of <httpCookies>
	replacedLogin         *position // of a loginUrl that could not be used
}

func load(path string, opts Options) (*Site, error) {
	l := &loader{opts: opts, appPath: strings.TrimSuffix(opts.AppPath, "/")}
	if l.appPath != "" && (l.appPath[0] != '/' || !isPlainPath(l.appPath[1:])) {
		return nil, fmt.Errorf("Options.AppPath is %q: write the site's virtual directory, as in \"/shop\"", opts.AppPath)
	}
	path, err := findRoot(path)
	if err != nil {
		return nil, err
	}
	root, err := l.parseFile(path, "configuration")
	if err != nil {
		return nil, err
	}
	dir := filepath.Dir(path)
	info, err := os.Stat(dir)
	if err != nil {
		return nil, err
	}
	top := folder{dir: dir, lineage: []fs.FileInfo{info}}
	if err := l.readFile(top, root); err != nil {
		return nil, err
	}
	if err := l.walk(top); err != nil {
		return nil, err
	}
	l.site.Config.Rules = l.orderedRules()
	if err := l.checkReplacedLogin(); err != nil {
		return nil, err
	}
	site := l.site
	site.Warnings = l.warnings
	return &site, nil
}

func (l *loader) warn(at position, format string, args ...any) {
	l.warnings = append(l.warnings, at.errorf(format, args...).Error())
}

// goOn makes a warning of an error, and says how the site is read all the same.
func (l *loader) goOn(err error, how string) {
	l.warnings = append(l.warnings, fmt.Sprintf("%v (going on %s)", err, how))
}
