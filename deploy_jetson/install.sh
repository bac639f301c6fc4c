#!/usr/bin/env bash
# Installs, upgrades or removes myoedge on a Jetson. docs/jetson.md describes how.
# shellcheck source-path=SCRIPTDIR
set -euo pipefail
umask 022

HERE=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
source "$HERE/steps/common.sh"
source "$HERE/steps/board.sh"
source "$HERE/steps/release.sh"
source "$HERE/steps/settings.sh"
source "$HERE/steps/service.sh"

usage() {
    cat <<'END'
Usage: sudo ./install.sh [OPTION]...
Installs or upgrades myoedge on JetPack 6 or 7, and starts its service, disarmed.

  --model FILE     the model to run; one that it replaces is kept
  --config FILE    the configuration; likewise
  --free-console   remove the login prompt from the USB cable, so that the link can use it
  --power-mode N   select nvpmodel's mode N
  --dry-run        say what would be done, and change nothing
  --doctor         only run 'myoedge doctor', as the service's user and in its sandbox
  --uninstall      remove everything but /etc/myoedge

Example:
  sudo ./install.sh --model arm.model --free-console
END
}

read_options() {
    action=install_all model="" config="" free_console=false power_mode=""
    # A bundle may bring these two along.
    [[ ! -f $HERE/site/model ]] || model=$HERE/site/model
    [[ ! -f $HERE/site/config ]] || config=$HERE/site/config
    while (($#)); do
        case $1 in
        --model=* | --config=* | --power-mode=*) set -- - "${1%%=*}" "${1#*=}" "${@:2}" ;;
        --model) model=$(readable_file "$1" "${2-}") && shift || exit ;;
        --config) config=$(readable_file "$1" "${2-}") && shift || exit ;;
        --power-mode) power_mode=$(mode_number "${2-}") && shift || exit ;;
        --free-console) free_console=true ;;
        --dry-run) DRY_RUN=true ;;
        --doctor) action=only_doctor ;;
        --uninstall) action=uninstall ;;
        -h | --help) usage && exit ;;
        *) refuse "unknown option ${1@Q}; see --help" ;;
        esac
        shift
    done
}

install_all() {
    jetpack=$(jetpack_of /etc/nv_tegra_release)
    say "JetPack $jetpack, $("$PYTHON" --version), $(grep ^cupy "$(requirements)")."
    check_bundle
    begin
    create_user
    build_release
    stage_settings
    compile_kernels
    [[ -z $power_mode ]] || select_power_mode "$power_mode"
    ! $free_console || remove_login_prompt
    install_rules
    examine_release
    switch_release
    start_service
}

only_doctor() {
    [[ -e $CURRENT ]] || refuse "myoedge is not installed; run this without --doctor"
    need_root
    release=$(realpath "$CURRENT")
    as_service myoedge doctor --config "$CONFIG"
}

uninstall() {
    begin
    remove_service
    restore_login_prompt
    run rm -rf "$PREFIX" "$RULES"
    [[ $(readlink "$COMMAND") != "$PREFIX"/* ]] || run rm "$COMMAND"
    reload_rules
    ! id "$ACCOUNT" &>/dev/null || run userdel "$ACCOUNT"
    conclude "Removed. Your models and configuration are still in $SETTINGS."
}

read_options "$@"
"$action"
