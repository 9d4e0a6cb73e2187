package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	formsauth "github.com/formsauth/formsauth/core"
)

// loadKeys takes the key from FORMSAUTH_KEY, or else keeps one in the user's
// cache folder, so that a restart keeps the login.
func loadKeys(out io.Writer) (*formsauth.KeyRing, error) {
	if key := os.Getenv("FORMSAUTH_KEY"); key != "" {
		keys, err := formsauth.NewKeyRing(key)
		if err != nil {
			return nil, fmt.Errorf("FORMSAUTH_KEY: %w", err)
		}
		fmt.Fprintln(out, "The key is FORMSAUTH_KEY.")
		return keys, nil
	}

	path, key, err := cachedKey()
	if err != nil {
		fmt.Fprintf(out, "The key is for this run only, as it could not be kept (%v). Set FORMSAUTH_KEY to stay signed in over a restart.\n", err)
		return formsauth.NewKeyRing(formsauth.GenerateKey())
	}
	keys, err := formsauth.NewKeyRing(key)
	if err != nil {
		return nil, fmt.Errorf("%s holds no key: delete it, and the demo will make a new one", path)
	}
	fmt.Fprintf(out, "The key is in %s.\n", path)
	return keys, nil
}

// cachePath returns the path of one of the demo's files in the user's cache folder.
func cachePath(name string) (string, error) {
	cache, err := os.UserCacheDir()
	return filepath.Join(cache, "formsauth", name), err
}

// cachedKey returns the key file's path and text, and makes it on first use.
func cachedKey() (path, key string, err error) {
	if path, err = cachePath("demo.key"); err != nil {
		return "", "", err
	}
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		if err := createKeyFile(path); err != nil && !errors.Is(err, fs.ErrExist) {
			return "", "", err
		}
		text, err = os.ReadFile(path)
	}
	return path, string(text), err
}

// createKeyFile links a finished file into place, so that demos that start
// together agree on one key.
func createKeyFile(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	f, err := os.CreateTemp(filepath.Dir(path), "new-") // with mode 0600
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = fmt.Fprintln(f, formsauth.GenerateKey())
	if err := errors.Join(err, f.Close()); err != nil {
		return err
	}
	return os.Link(f.Name(), path)
}
