@echo off
rem Runs RaceLink from this folder, with no Node and no network.
setlocal
set "DENO_DIR=%~dp0cache"
set "DENO_NO_UPDATE_CHECK=1"
rem The cache is laid out by registry, so the user's own npm settings must not count.
set "NPM_CONFIG_REGISTRY=https://registry.npmjs.org"
"%~dp0deno.exe" run --quiet -P --v8-flags=--max-semi-space-size=1,--heap-growing-percent=25,--max-opt=2,--no-parallel-scavenge --no-prompt --cached-only --config "%~dp0app\deno.json" "%~dp0app\main.ts" %*
exit /b %errorlevel%
