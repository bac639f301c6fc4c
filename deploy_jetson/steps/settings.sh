# shellcheck shell=bash disable=SC2034,SC2154
# The user's configuration and model. New ones are tried first, and old ones are never lost.

# Beside the real ones, so that relative paths mean the same.
NEW_CONFIG=$SETTINGS/.new.toml
NEW_MODEL=$SETTINGS/.new.model

stage_settings() {
    [[ -n $config || -e $CONFIG ]] || config=$HERE/myoedge.toml
    run install -D -m 644 "${config:-$CONFIG}" "$NEW_CONFIG"
    trial=(--config "$NEW_CONFIG")
    if [[ -n $model ]]; then
        run install -m 644 "$model" "$NEW_MODEL"
        trial+=(--model "$NEW_MODEL")
    fi
}

# Also finds out where the configuration looks for its model.
compile_kernels() {
    say "Compiling the kernels, and trying them. The first time, this takes minutes."
    as_service myoedge run --help >/dev/null || fail "the new release does not load on this board"
    model_place=$(as_service python -I -m myoedge.host.cli.rehearse "${trial[@]}") || {
        (($? != EXIT_BAD_INPUT)) || refuse "mend the above; ${NEW_CONFIG##*/} is a copy of the configuration"
        fail "the new release does not run on this board"
    }
    ! $DRY_RUN || model_place=$SETTINGS/myoedge.model
    [[ -z $model || ${model_place%/*} == "$SETTINGS" ]] || fail "${model_place@Q} is out of bounds"
    had_model=false
    [[ ! -f $model_place ]] || had_model=true
}

install_settings() {
    [[ -z $config ]] || put_setting "$config" "$CONFIG"
    [[ -z $model ]] || put_setting "$model" "$model_place"
}

put_setting() {
    if [[ -e $2 ]] && ! cmp -s "$1" "$2"; then
        local kept
        kept=$SETTINGS/replaced/$(date +%Y%m%d-%H%M%S)-${2##*/}
        say "Keeping the old ${2##*/} as $kept."
        run install -D -p -m 644 --backup=numbered "$2" "$kept"
    fi
    put_file "$1" "$2"
}
