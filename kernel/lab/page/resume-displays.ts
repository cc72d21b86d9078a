import type { JupyterFrontEndPlugin } from "@jupyterlab/application";
import { INotebookTracker, type NotebookPanel } from "@jupyterlab/notebook";
import { KernelMessage } from "@jupyterlab/services";

function update(panel: NotebookPanel, { content }: KernelMessage.IUpdateDisplayDataMsg): void {
  for (const cell of panel.model?.cells ?? []) {
    const { outputs } = cell as unknown as {
      outputs?: {
        length: number;
        get(index: number): { metadata: object };
        set(index: number, output: object): void;
      };
    };
    for (let index = 0; index < (outputs?.length ?? 0); index++) {
      const { pdebook } = outputs?.get(index).metadata as { pdebook?: { display?: string } };
      if (pdebook?.display === content.transient.display_id)
        outputs?.set(index, { output_type: "display_data", data: content.data, metadata: content.metadata });
    }
  }
}

/**
 * JupyterLab forgets which output has which display id when the page reloads, and sliders would then move without
 * their picture. The kernel repeats the id in the output's metadata, where this finds it again.
 */
export const resumeDisplays: JupyterFrontEndPlugin<void> = {
  id: "pdebook:resume-displays",
  autoStart: true,
  requires: [INotebookTracker],
  activate: (_, notebooks: INotebookTracker) => {
    notebooks.widgetAdded.connect((_tracker, panel) => {
      panel.sessionContext.iopubMessage.connect(({ session }, message) => {
        const isFromThisPage = message.parent_header.session === session?.kernel?.clientId;
        if (KernelMessage.isUpdateDisplayDataMsg(message) && !isFromThisPage) update(panel, message);
      });
    });
  },
};
