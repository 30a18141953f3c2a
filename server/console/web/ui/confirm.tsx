import type { ComponentChildren } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { ApiError, messageOf } from '../api/client';
import { Fault } from './controls';

const CONFLICT = 409; // HTTP's status for ABORTED.

function refusalOf(error: unknown): string {
  return error instanceof ApiError && error.status === CONFLICT
    ? `Nothing was changed: ${error.message.replace('base_revision: ', '')}.`
    : messageOf(error);
}

/** Asks before a change. If `act` fails, it stays open and says why. */
export function Confirm(props: {
  title: string;
  verb: string;
  children: ComponentChildren;
  act: () => Promise<void>;
  onClose: () => void;
}) {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const [busy, setBusy] = useState(false);
  const [fault, setFault] = useState('');
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const confirm = (): void => {
    if (busy) return;
    setBusy(true);
    props.act().then(
      () => dialog.current?.close(),
      (error: unknown) => {
        setFault(refusalOf(error));
        setBusy(false);
      },
    );
  };
  return (
    <dialog ref={dialog} aria-labelledby={titleId} onClose={props.onClose}>
      <div class="stack">
        <h2 id={titleId}>{props.title}</h2>
        {props.children}
        <Fault text={fault} />
        <div class="buttons">
          <button type="button" class="primary" aria-disabled={busy} onClick={confirm}>
            {props.verb}
          </button>
          <button type="button" onClick={() => dialog.current?.close()}>
            Cancel
          </button>
        </div>
      </div>
    </dialog>
  );
}
