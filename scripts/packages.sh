#!/usr/bin/env bash
# Sourced by the other scripts: checks for the tools they need and installs missing system packages.
set -euo pipefail

fail() {
  echo "$*" >&2
  exit 1
}

have() {
  command -v "$1" >/dev/null
}

need_rust() {
  have cargo || fail "cargo is not installed. Install Rust 1.95 or later with rustup, then run this again."
  have "${CC:-cc}" || fail "No C compiler is installed. Install build-essential (Debian, Ubuntu), gcc (Red Hat)" \
    "or the Xcode command line tools (macOS), then run this again."
}

# Prints Cargo's folder for what tests keep between runs. Needs python3.
scratch_folder() {
  cargo metadata --no-deps --format-version 1 |
    python3 -c 'import json, sys; print(json.load(sys.stdin)["build_directory"] + "/tmp")'
}

# Prints the folder of the newest PostgreSQL 14 or later. Keep in step with src/base/db/binaries.rs.
postgres_folder() {
  local folders folder major newest=13 found=
  IFS=: read -ra folders <<<"$PATH:$(pg_config --bindir 2>/dev/null || true)"
  for folder in "${folders[@]}" \
    {/usr/lib/postgresql/,/usr/pgsql-,/usr/libexec/postgresql,{/opt/homebrew,/usr/local}/opt/postgresql}*{/bin,}; do
    [[ -f $folder/initdb && $("$folder/postgres" --version 2>/dev/null) =~ \)\ ([0-9]+) ]] || continue
    major=${BASH_REMATCH[1]}
    if ((major > newest)); then
      newest=$major found=$folder
    fi
  done
  # A folder on PATH may hold links to only some of the programs.
  [[ -n $found ]] && dirname "$(realpath "$found/postgres")"
}

is_present() {
  case $1 in
    postgresql) postgres_folder >/dev/null ;;
    pgbench) [[ -x $(postgres_folder)/pgbench ]] ;;
    chromium) have chromium || have chromium-browser ;;
    nginx) have nginx || [[ -x /usr/sbin/nginx ]] ;;
    chromium-driver) have chromedriver ;;
    python3-pip) python3 -m pip --version &>/dev/null ;;
    # macOS comes with fonts for Persian.
    fonts-noto-core) [[ $OSTYPE == darwin* || -n $(fc-list 'Noto Sans Arabic' 2>/dev/null) ]] ;;
    *) have "$1" ;;
  esac
}

package_name() {
  case $1:$2 in
    apt-get:pgbench) echo postgresql ;;
    apt-get:npx | dnf:npx) echo npm ;;
    apt-get:*) echo "$2" ;;
    dnf:postgresql) echo postgresql-server ;;
    dnf:pgbench) echo postgresql-contrib ;;
    dnf:chromium) echo chromium ;;
    dnf:chromium-driver) echo chromedriver ;;
    dnf:fonts-noto-core) echo google-noto-sans-arabic-fonts ;;
    dnf:shellcheck) echo ShellCheck ;;
    dnf:python3 | dnf:python3-pip | dnf:nginx | brew:nginx | brew:microsocks) echo "$2" ;;
    brew:postgresql | brew:pgbench) echo postgresql@17 ;;
    brew:shellcheck) echo shellcheck ;;
    brew:npx) echo node ;;
    *) return 1 ;;
  esac
}

as_root() {
  if ((EUID == 0)); then
    "$@"
  elif have sudo; then
    sudo "$@"
  else
    fail "sudo is not installed. Run this as root, then try again: $*"
  fi
}

# Takes names that is_present knows. Standard input and output are left to the program that runs next.
need() {
  local thing manager missing=() packages=()
  for thing; do
    is_present "$thing" || missing+=("$thing")
  done
  ((${#missing[@]})) || return 0

  for manager in apt-get dnf brew none; do
    have "$manager" && break
  done
  for thing in "${missing[@]}"; do
    packages+=("$(package_name "$manager" "$thing")") || fail "Install these, then run this again: ${missing[*]}"
  done

  echo "Installing with $manager: ${packages[*]}" >&2
  case $manager in
    apt-get)
      # One unreachable source fails the update, though the others may have the packages.
      as_root apt-get update -qq || true
      as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends -o DPkg::Lock::Timeout=300 "${packages[@]}"
      ;;
    dnf) as_root dnf install -y "${packages[@]}" ;;
    brew) brew install "${packages[@]}" ;;
  esac </dev/null >&2

  for thing in "${missing[@]}"; do
    is_present "$thing" ||
      fail "$manager did not provide ${thing/postgresql/PostgreSQL 14 or later}. Install it another way."
  done
}
